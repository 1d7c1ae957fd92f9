"""A scheduler that someone else runs."""

from distributed import Client, Security

from clusters.config.keys import TlsKeys
from clusters.errors import ClusterError
from clusters.launch.client import PromptClient

CONNECT_SECONDS = 10


def remote(address: str, keys: TlsKeys | None) -> Client:
    """A client of the scheduler at `address`, which stays running afterwards."""
    try:
        return PromptClient(
            address, security=keys.security() if keys else None, timeout=CONNECT_SECONDS
        )
    except Exception as error:
        raise ClusterError(
            f"Cannot connect to the scheduler at {address}: {_cause(error)}. {_mend(address)}"
        ) from None


def check_security(address: str, keys: TlsKeys | None) -> None:
    """Refuse an address that does not go with the keys, given or in Dask's configuration."""
    encrypted = address.startswith("tls://")
    if keys and not encrypted:
        raise ClusterError(f"[tls] is given, but {address} is not encrypted. Use a tls:// address.")
    configured = Security().get_tls_config_for_role("client")
    if encrypted and not keys and not (configured["ca_file"] and configured["cert"]):
        raise ClusterError(
            f"{address} needs a certificate. Give a cluster.toml with this address and a [tls] "
            "table of ca_file, cert and key, or set distributed.comm.tls in Dask's configuration."
        )


def _cause(error: BaseException) -> str:
    """The innermost reason that has any words, without Dask's description of its connector."""
    while error.__cause__ and str(error.__cause__):
        error = error.__cause__
    return str(error).rpartition(">: ")[2].rstrip(".") or "no answer"


def _mend(address: str) -> str:
    if address.startswith("tls://"):
        return "Check that it is running, and that your certificate is from its authority."
    return "Check that it is running, and that it does not need tls://."
