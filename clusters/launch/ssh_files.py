"""Reading ~/.ssh/config and known_hosts as OpenSSH does.

asyncssh reads them too, but fails on much that OpenSSH accepts. So it is given corrected copies.
"""

import os
import re
import shlex
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import asyncssh

from clusters.config.addresses import Host, parse_host

_BEFORE_COMMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|\\.|[^"'\\])*?)\s#""")
_SETTING = re.compile(r"\s*(\w+)[\s=]+(.*?)\s*")
_NOT_FOR_WORKERS = {
    "forwardx11trusted",
    "rekeylimit",
    "remotecommand",
    "requesttty",
    "serveralivecountmax",
    "serveraliveinterval",
}
"""Settings that do not apply to a worker's session, or that we choose ourselves."""
_UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
_KNOWN_HOSTS = {
    "UserKnownHostsFile": ["~/.ssh/known_hosts", "~/.ssh/known_hosts2"],
    "GlobalKnownHostsFile": ["/etc/ssh/ssh_known_hosts", "/etc/ssh/ssh_known_hosts2"],
}


def corrected_config(file: Path, folder: str) -> str:
    """A copy of a configuration file, in `folder`, that includes copies of those it includes."""
    lines = [
        _corrected(line, folder)
        for name in present([str(file)])
        for line in Path(name).read_text(errors="replace").splitlines()
    ]
    with tempfile.NamedTemporaryFile("w", dir=folder, delete=False) as copy:
        copy.write("\n".join(lines))
    return copy.name


def jump_hosts(config: Any) -> list[Host]:
    """The hosts of ProxyJump. Each is written as user@name:port, or as an ssh:// address."""
    jumps = config.get("ProxyJump")
    return [
        parse_host(unquote(jump.removeprefix("ssh://").rstrip("/")))
        for jump in (jumps.split(",") if jumps else [])
    ]


def known_hosts(config: Any, file: Path | None) -> asyncssh.SSHKnownHosts:
    """The host keys in `file`, or else in the files that the configuration names.

    A malformed line is skipped, and a comment may be in any encoding.
    """
    named = [name for key, usual in _KNOWN_HOSTS.items() for name in config.get(key, usual)]
    known = asyncssh.SSHKnownHosts()
    for name in [str(file)] if file else present(named):
        for line in Path(name).read_bytes().splitlines():
            with suppress(ValueError):
                known.load(line.decode("ascii", errors="ignore"))
    return known


def present(files: list[str]) -> list[str]:
    """Those of the files that can be read."""
    return [file for file in map(os.path.expanduser, files) if os.access(file, os.R_OK)]


def _corrected(line: str, folder: str) -> str:
    """A line of a configuration file, in a form that asyncssh reads."""
    if uncommented := _BEFORE_COMMENT.match(line):
        line = uncommented[1]
    if not (setting := _SETTING.fullmatch(line)):
        return line
    name, value = setting[1].lower(), setting[2]
    if name in _NOT_FOR_WORKERS:
        return ""
    if name == "include":
        copies = [corrected_config(file, folder) for file in _included(value)]
        return f"Include {shlex.join(copies)}" if copies else ""
    if name == "connecttimeout":
        return f"ConnectTimeout {_seconds(value)}"
    if name == "pubkeyauthentication" and value.lower() in ("unbound", "host-bound"):
        return "PubkeyAuthentication yes"
    return line


def _seconds(time: str) -> int:
    """A time in OpenSSH's form, such as 90, 1m or 1h30m. "none" gives 0."""
    parts = re.findall(r"(\d+)([smhdw]?)", time.lower())
    return sum(int(number) * _UNIT_SECONDS[unit] for number, unit in parts)


def _included(patterns: str) -> list[Path]:
    paths = [
        Path("~/.ssh").expanduser() / Path(each).expanduser() for each in shlex.split(patterns)
    ]
    matches = [sorted(Path("/").glob(str(path.relative_to("/")))) for path in paths]
    return [file for files in matches for file in files if file.is_file()]
