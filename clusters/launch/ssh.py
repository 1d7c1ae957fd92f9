"""Workers on machines that we can log in to.

Dask's SSHCluster pastes its options into shell text, can pass keys only as files on every host,
and needs open ports between them. So the sessions are our own: orders go through standard input,
and all traffic through the SSH connection, which also works from behind a firewall.
"""

import asyncio
import os
import shlex
import sys
from collections.abc import Callable
from contextlib import suppress

import asyncssh
from distributed import Scheduler

from clusters import node
from clusters.config.addresses import Host
from clusters.config.keys import TlsKeys
from clusters.config.settings import SshSettings
from clusters.errors import ClusterError
from clusters.launch.ssh_login import SshLogins
from clusters.pool.worker import Worker

LOOPBACK = "127.0.0.1"
LONGEST_PAUSE_SECONDS = 60
STOP_SECONDS = 0.5
_JOIN_POLL_SECONDS = 0.02  # between looks at whether a worker has joined

Session = asyncssh.SSHClientProcess[str]


class SshLauncher:
    """The `Launcher` for SSH: it runs one worker on each host, and restarts any that is lost."""

    def __init__(self, settings: SshSettings, notify: Callable[[str], object]) -> None:
        self._settings = settings
        self._notify = notify
        self._logins = SshLogins(settings)
        self._host_tasks: list[asyncio.Task[None]] = []
        self._sessions: set[Session] = set()
        self._skipped: list[str] = []
        self._expected = list(settings.hosts)
        self._running = False

    async def start(self, scheduler: Scheduler, keys: TlsKeys | None) -> None:
        self._scheduler, self._keys = scheduler, keys
        self._host_tasks = [
            asyncio.create_task(self._keep_worker_running(host)) for host in self._settings.hosts
        ]
        while not scheduler.workers:
            if not self._expected:
                raise ClusterError("\n".join(["No SSH host can be used.", *self._skipped]))
            await asyncio.sleep(_JOIN_POLL_SECONDS)
        self._running = True
        for problem in self._skipped:
            self._notify(f"Going on without {problem}")

    async def stop(self) -> None:
        self._running = False
        endings = [asyncio.create_task(session.wait_closed()) for session in self._sessions]
        for session in self._sessions:
            with suppress(OSError):
                session.stdin.write_eof()
        if endings:
            await asyncio.wait(endings, timeout=STOP_SECONDS)
        for task in (*endings, *self._host_tasks):
            task.cancel()
        await asyncio.gather(*endings, *self._host_tasks, return_exceptions=True)

    def waiting_for(self, left_out: list[Worker]) -> str | None:
        if len(left_out) >= len(self._expected):
            return None
        return f"a worker on {', '.join(host.name for host in self._expected)}"

    def replace(self, worker: Worker) -> None:
        """Another worker on the same host would be no different."""

    async def _keep_worker_running(self, host: Host) -> None:
        """Restart a host's worker whenever it ends. If its first never joins, skip the host."""
        joined, problem = await self._run_worker(host)
        if not joined:
            self._expected.remove(host)
            self._skipped.append(f"{host.name}: {problem}")
            if self._running:
                self._notify(f"Going on without {self._skipped[-1]}")
            return
        pause = 1
        while True:
            if joined and self._running:
                self._notify(f"Lost the worker on {host.name}; starting it again.")
            pause = 1 if joined else min(2 * pause, LONGEST_PAUSE_SECONDS)
            await asyncio.sleep(pause)
            joined, _ = await self._run_worker(host)

    async def _run_worker(self, host: Host) -> tuple[bool, str]:
        """Run a worker on `host` until it ends. Returns if it joined, and what went wrong."""
        name = f"{host.name}-{os.urandom(3).hex()}"
        try:
            async with self._logins.to(host) as connection:
                session, port = await self._launch(connection)
                session.stdin.write((await self._tunnel(connection, port, name)).line())
                return await self._wait_for_end(session, name)
        except Exception as error:
            return False, _explain(error)

    async def _launch(self, connection: asyncssh.SSHClientConnection) -> tuple[Session, int]:
        """Start `clusters.node` with the first Python that has it, and learn its port."""
        pythons = [self._settings.python] if self._settings.python else [sys.executable, "python3"]
        complaints = []
        for python in pythons:
            program = "." + python[1:] if python.startswith("~/") else python  # we start at home
            command = shlex.join([program, *node.ARGUMENTS, node.TUNNEL_FLAG])
            session = await connection.create_process(command, errors="replace")
            async for line in session.stdout:  # a login script may print first
                if line.startswith(node.PORT_ANNOUNCEMENT):
                    return session, int(line.removeprefix(node.PORT_ANNOUNCEMENT))
            complaints.append(_last_line(await session.stderr.read()))
        raise ClusterError(
            f"ftfl-sweep does not start there ({'; '.join(complaints)}). "
            "Install it, and name its Python with `python` under [ssh] in a cluster.toml."
        )

    async def _tunnel(
        self, connection: asyncssh.SSHClientConnection, port: int, name: str
    ) -> node.WorkerOrders:
        """Join the loopbacks of the two machines, both ways, and tell the worker how."""
        inward = await connection.forward_remote_port(LOOPBACK, 0, LOOPBACK, self._scheduler.port)
        outward = await connection.forward_local_port(LOOPBACK, 0, LOOPBACK, port)
        here = f"{'tls' if self._keys else 'tcp'}://{LOOPBACK}"
        options = {
            "name": name,
            "nthreads": self._settings.workers,
            "host": LOOPBACK,
            "port": port,
            "contact_address": f"{here}:{outward.get_port()}",
        }
        return node.WorkerOrders(f"{here}:{inward.get_port()}", self._keys, options)

    async def _wait_for_end(self, session: Session, name: str) -> tuple[bool, str]:
        """Whether the worker joined before its session ended, and the last line of its errors."""
        self._sessions.add(session)
        ending = asyncio.create_task(session.wait())
        try:
            while not (joined := name in self._scheduler.aliases) and not ending.done():
                await asyncio.sleep(_JOIN_POLL_SECONDS)
            return joined, _last_line(str((await ending).stderr))
        finally:
            ending.cancel()
            self._sessions.discard(session)


def _last_line(output: str) -> str:
    return output.strip().rpartition("\n")[2] or "it said nothing"


def _explain(error: Exception) -> str:
    match error:
        case ClusterError():
            return str(error)
        case asyncssh.HostKeyNotVerifiable():
            return "its host key is unknown or has changed. Log in once with ssh to check it."
        case asyncssh.PermissionDenied():
            return (
                "login refused. It needs a key, from ssh-agent, ~/.ssh or `key` under [ssh]. "
                "One with a passphrase must be in ssh-agent."
            )
        case asyncssh.ConfigParseError():
            return f"cannot read ~/.ssh/config ({str(error).partition(': ')[2] or error})."
        case asyncssh.ChannelListenError():
            return "its sshd forbids port forwarding. Set AllowTcpForwarding, or use tls://."
        case TimeoutError():
            return "no answer in time. Check its name and port, or raise its ConnectTimeout."
    return f"cannot connect ({error}). Check its name and port."
