"""From a spec to the kind of cluster that it describes."""

import shutil
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

import psutil
from distributed import Client

from clusters.config.keys import TlsKeys, read_keys, temporary_keys
from clusters.config.settings import ClusterSettings, SlurmSettings, SshSettings
from clusters.config.spec import read_spec
from clusters.errors import ClusterError, require_extra
from clusters.launch.deployment import deployed
from clusters.launch.remote import check_security, remote

Notify = Callable[[str], object]
Opener = Callable[[], AbstractContextManager[Client]]


def prepare(spec: str, workers: int | None, notify: Notify) -> Opener:
    """Check all that can be checked from this machine. What is returned opens the cluster."""
    settings = read_spec(spec)
    if settings.ssh:
        ssh = settings.ssh.model_copy(update={"workers": workers or settings.ssh.workers})
        return _over_ssh(ssh, _keys_for(settings, "ssh", "asyncssh"), notify)
    if workers is not None:
        source = "cores and max_jobs say" if settings.slurm else "its owner decides"
        raise ClusterError(f"--workers does not apply to {spec}: {source} how many it has.")
    if settings.slurm:
        return _on_slurm(settings.slurm, _keys_for(settings, "slurm"), notify)
    address, keys = str(settings.address), read_keys(settings.tls) if settings.tls else None
    check_security(address, keys)
    return partial(remote, address, keys)


def _keys_for(settings: ClusterSettings, extra: str, *libraries: str) -> TlsKeys | None:
    require_extra(extra, *libraries, "cryptography")
    if settings.tls:
        return read_keys(settings.tls)
    return temporary_keys() if settings.encrypt else None


def _over_ssh(settings: SshSettings, keys: TlsKeys | None, notify: Notify) -> Opener:
    with warnings.catch_warnings(action="ignore"):  # asyncssh names ciphers that are deprecated
        from clusters.launch.ssh import LOOPBACK, SshLauncher

    return partial(deployed, SshLauncher(settings, notify), keys, host=LOOPBACK)


def _on_slurm(settings: SlurmSettings, keys: TlsKeys | None, notify: Notify) -> Opener:
    from clusters.launch.slurm import SlurmLauncher

    interfaces = psutil.net_if_addrs()
    if settings.interface and settings.interface not in interfaces:
        raise ClusterError(
            f"This machine has no network interface {settings.interface!r}. "
            f"Choose from: {', '.join(interfaces)}."
        )
    if not shutil.which("sbatch"):
        raise ClusterError("sbatch is not on the PATH. Run this on the cluster's login node.")
    return partial(deployed, SlurmLauncher(settings, notify), keys, interface=settings.interface)
