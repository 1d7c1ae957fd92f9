"""TLS keys: the user's files, or temporary ones that last for one run."""

from __future__ import annotations

import datetime
import ssl
from typing import TYPE_CHECKING, NamedTuple

from distributed import Security

from clusters.errors import ClusterError

if TYPE_CHECKING:
    from clusters.config.settings import TlsFiles


class TlsKeys(NamedTuple):
    """The certificates and key that encrypt a cluster's connections.

    They are PEM texts and not paths, so they can be sent to a worker that has none of our files.
    """

    authority: str
    cert: str
    key: str

    def security(self) -> Security:
        """The keys as Dask takes them. Client, scheduler and workers all use the same."""
        roles = {
            f"tls_{role}_{part}": text
            for role in ("client", "scheduler", "worker")
            for part, text in (("cert", self.cert), ("key", self.key))
        }
        return Security(require_encryption=True, tls_ca_file=self.authority, **roles)


def read_keys(files: TlsFiles) -> TlsKeys:
    """The keys in a user's files, after checking that they can be used together."""
    paths = (files.ca_file, files.cert, files.key or files.cert)
    try:
        context = ssl.create_default_context(cafile=files.ca_file)
        context.load_cert_chain(files.cert, files.key, password="")  # never a prompt
    except ssl.SSLError as error:
        raise ClusterError(
            f"Cannot use the TLS files {', '.join(map(str, dict.fromkeys(paths)))} "
            f"({error.reason or 'unreadable'}). They must be in PEM form, "
            "and the key must be the certificate's own, with no passphrase."
        ) from None
    return TlsKeys(*(path.read_text("ascii", errors="ignore") for path in paths))


def temporary_keys() -> TlsKeys:
    """Like Dask's `Security.temporary`, but valid also on hosts whose clocks are behind ours."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "ftfl-sweep")])
    now = datetime.datetime.now(datetime.UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - datetime.timedelta(days=1),
        not_valid_after=now + datetime.timedelta(days=365),
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    public = certificate.public_bytes(pem).decode()
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return TlsKeys(public, public, private.decode())
