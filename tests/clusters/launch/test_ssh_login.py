"""Logins to a server in this process, on loopback. The real sshd is in test_daemons.py."""

import asyncio
import shutil
import subprocess
import warnings
from contextlib import AsyncExitStack

import pytest

from clusters.config.addresses import Host
from clusters.config.settings import SshSettings

with warnings.catch_warnings(action="ignore"):  # asyncssh names ciphers that are deprecated
    import asyncssh

    from clusters.launch import ssh_login

KEY, HOST_KEY = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))


class Server(asyncssh.SSHServer):
    def connection_requested(self, host, port, *origin):
        return host == "127.0.0.1"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The folder ~/.ssh, with a key that the server accepts under a name that is not the usual."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SSH_AUTH_SOCK", raising=False)
    (folder := tmp_path / ".ssh").mkdir()
    KEY.write_private_key(folder / "mine")
    KEY.write_public_key(folder / "mine.pub")
    return folder


@pytest.fixture
def agent(home, monkeypatch, tmp_path_factory):
    """An agent that holds the key, whose file now has a passphrase."""
    if not shutil.which("ssh-agent"):
        pytest.skip("needs ssh-agent")
    path = tmp_path_factory.mktemp("a") / "s"
    monkeypatch.setenv("SSH_AUTH_SOCK", str(path))
    KEY.write_private_key(home / "mine", "pkcs8-pem", "secret")

    async def add():
        async with asyncssh.connect_agent() as client:
            await client.add_keys([KEY])

    with subprocess.Popen(["ssh-agent", "-D", "-a", path], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()  # Its socket exists early, but it prints once it listens.
            asyncio.run(add())
            yield
        finally:
            process.kill()


def log_in(home, config, hosts=1, factory=Server, known=HOST_KEY, before=b"", **settings):
    """The users as whom we got in to the host "alpha", that many times at once."""

    async def visit(logins):
        async with logins.to(Host("alpha")) as connection:
            return connection.get_extra_info("username")

    async def main():
        async with AsyncExitStack() as stack:
            accepted = asyncssh.import_authorized_keys(KEY.export_public_key().decode())
            keys = {"server_host_keys": [HOST_KEY], "authorized_client_keys": accepted}
            server = await stack.enter_async_context(
                asyncssh.listen("127.0.0.1", 0, server_factory=factory, gss_host=None, **keys)
            )
            port = server.get_port()
            entry = f"[127.0.0.1]:{port} {known.export_public_key().decode().strip()}"
            (home / "known_hosts").write_bytes(before + f"{entry} Zoë\n".encode("latin-1"))
            (home / "config").write_text(
                f"{config}\nHost *\n HostName 127.0.0.1\n Port {port}\n User ann\n"
            )
            logins = ssh_login.SshLogins(SshSettings(hosts="alpha", **settings))
            return await asyncio.gather(*(visit(logins) for _ in range(hosts)))

    return asyncio.run(main())


@pytest.mark.parametrize(
    "config",
    [
        "IdentityFile ~/.ssh/absent",
        "IdentityFile ~/.ssh/absent\nIdentitiesOnly yes",
        "IdentityFile ~/.ssh/mine.pub",
        "CertificateFile ~/.ssh/absent",
        "UserKnownHostsFile ~/.ssh/known_hosts ~/.ssh/absent",
        "GlobalKnownHostsFile /absent",
        "Compression no  # it's slow",
        "Host alpha\n ProxyJump bastion # the way in\nHost *\n IdentityFile ~/.ssh/absent",
        "Host *\n ProxyJump bastion",
        "Host alpha\n ProxyJump ssh://bob@bastion\nHost *",
        "Host alpha\n ProxyJump ssh://bastion/,ssh://ann%40lab@inner\nHost *",
        "ProxyJump none",
        "ConnectTimeout 1m",
        "ConnectTimeout=none",
        "ServerAliveInterval 5m",
        "RekeyLimit 1G 1h30m",
        "PubkeyAuthentication host-bound",
        "RemoteCommand tmux new -As %k",
        "KexAlgorithms sntrup761x25519-sha512@openssh.com,curve25519-sha256",
    ],
)
def test_what_openssh_passes_over_is_passed_over(home, config):
    assert log_in(home, f"{config}\nIdentityFile %d/.ssh/mine") == ["ann"]


@pytest.mark.parametrize(
    "line", [b"truncated", b"@unknown host ssh-rsa AAAA", b"|1|no-hash ssh-rsa AAAA", b"# caf\xe9"]
)
def test_a_bad_line_in_known_hosts_is_skipped(home, line):
    assert log_in(home, "IdentityFile ~/.ssh/mine", before=line + b"\n") == ["ann"]


def test_a_revoked_key_is_refused_whatever_its_comment(home):
    revoked = b"@revoked * " + HOST_KEY.export_public_key().strip() + b" caf\xe9\n"
    with pytest.raises(asyncssh.HostKeyNotVerifiable):
        log_in(home, "IdentityFile ~/.ssh/mine", before=revoked)


def test_comments_are_dropped_from_included_files_but_not_from_quotes(home):
    (home / "mine").rename(home / "key #1")
    (home / "site.conf").write_text(
        'Host alpha # beta\n User bob # me\n IdentityFile "~/.ssh/key #1"'
    )
    assert log_in(home, "Include *.conf absent # all of them") == ["bob"]


@pytest.mark.parametrize("file", ["mine", "mine.pub"])
@pytest.mark.parametrize("only", ["yes", "no"])
def test_the_agent_signs_for_a_key_that_is_locked_or_public(home, agent, file, only):
    assert log_in(home, f"IdentitiesOnly {only}", key=str(home / file)) == ["ann"]
    assert log_in(home, f"IdentitiesOnly {only}\nIdentityFile ~/.ssh/{file}") == ["ann"]


@pytest.mark.parametrize("config", ["", "UserKnownHostsFile ~/.ssh/absent"])
def test_a_host_that_is_not_known_is_still_refused(home, config):
    with pytest.raises(asyncssh.HostKeyNotVerifiable):
        log_in(home, config, known=HOST_KEY if config else KEY, key=str(home / "mine"))


def test_logins_take_turns_and_one_that_is_dropped_is_tried_again(home, monkeypatch):
    monkeypatch.setattr(ssh_login, "RETRY_SECONDS", (0.01,) * 4)
    starting, crowds = set(), []

    class Crowded(Server):
        def connection_made(self, connection):
            crowds.append(len(starting) + 1)
            if len(crowds) <= 3:
                connection.abort()
            else:
                starting.add(self)

        def auth_completed(self):
            starting.remove(self)

    assert log_in(home, "IdentityFile ~/.ssh/mine", hosts=14, factory=Crowded) == ["ann"] * 14
    assert len(crowds) == 17
    assert max(crowds) < 10
