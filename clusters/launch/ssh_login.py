"""Logging in as the ssh command would: with its keys, its agent and its jump hosts."""

import asyncio
import random
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any, cast

import asyncssh

from clusters.config.addresses import Host
from clusters.config.settings import SshSettings
from clusters.launch.ssh_files import corrected_config, jump_hosts, known_hosts, present

LOGIN_SECONDS = 15  # unless ConnectTimeout allows more
KEEPALIVE_SECONDS = 15  # a connection is given up after three are missed
# By default, sshd drops logins at random once ten are under way, its other users' included.
LOGINS_AT_ONCE = 5
RETRY_SECONDS = (1.0, 2.0, 4.0, 8.0)

_UNUSABLE = (OSError, asyncssh.KeyImportError, asyncssh.KeyEncryptionError)

Connection = asyncssh.SSHClientConnection


class SshLogins:
    """Opens SSH connections to the hosts, a few at a time."""

    def __init__(self, settings: SshSettings) -> None:
        self._settings = settings
        self._turns = asyncio.Semaphore(LOGINS_AT_ONCE)

    @asynccontextmanager
    async def to(self, host: Host) -> AsyncIterator[Connection]:
        """A connection, for the length of the block. A login that is dropped is tried again."""
        settings = self._settings
        host = Host(host.name, host.user or settings.user, host.port or settings.port)
        pauses = list(RETRY_SECONDS)
        async with AsyncExitStack() as stack:
            while True:
                try:
                    async with self._turns:
                        with tempfile.TemporaryDirectory() as folder:
                            config = corrected_config(Path("~/.ssh/config"), folder)
                            connection = await _log_in(stack, host, config, settings)
                    break
                except (asyncssh.ConnectionLost, ConnectionResetError, BrokenPipeError):
                    if not pauses:
                        raise
                    await stack.aclose()
                    await asyncio.sleep(pauses.pop(0) * random.uniform(0.5, 1.5))
            yield connection


async def _log_in(
    stack: AsyncExitStack,
    host: Host,
    config: str,
    settings: SshSettings | None = None,
    tunnel: Connection | None = None,
) -> Connection:
    """Log in to a host, by way of any jump hosts. `settings` do not apply to those."""
    who: dict[str, Any] = {"username": host.user or (), "port": host.port or (), "config": [config]}
    host_config = asyncssh.SSHClientConnectionOptions(
        host=host.name, client_keys=None, agent_identities=None, **who
    ).config
    if tunnel is None:
        for jump in jump_hosts(host_config):
            if jump != host:  # as under "Host *"
                tunnel = await _log_in(stack, jump, config, tunnel=tunnel)
    connection = await asyncssh.connect(
        host.name,
        tunnel=tunnel,
        known_hosts=known_hosts(host_config, settings.known_hosts if settings else None),
        connect_timeout=max(LOGIN_SECONDS, cast(int, host_config.get("ConnectTimeout", 0))),
        keepalive_interval=KEEPALIVE_SECONDS,
        request_pty=False,
        **who | _keys(host_config, settings.key if settings else None),
    )
    stack.callback(connection.abort)  # close() would wait for a host that may be cut off
    return connection


def _keys(config: Any, key: Path | None) -> dict[str, Any]:
    """The options of asyncssh that say which keys to offer.

    Only key files that we can read are given. Of the others, the agent may hold the private halves.
    """
    files = [str(key)] if key else config.get("IdentityFile", [])
    private, public = [], list[Any]()
    for file in files:
        with suppress(*_UNUSABLE):
            asyncssh.load_keypairs([file])
            private.append(file)
        for name in (file, f"{file}.pub"):
            with suppress(*_UNUSABLE):
                public.append(asyncssh.read_public_key(name))
        with suppress(*_UNUSABLE):
            public.append(asyncssh.read_certificate(f"{file}-cert.pub"))
    options: dict[str, Any] = {"client_keys": private, "ignore_encrypted": True}
    if files:
        options["agent_identities"] = public if config.get("IdentitiesOnly") else None
    return options | {"client_certs": present(config.get("CertificateFile", []))}
