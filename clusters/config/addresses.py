"""Host names and scheduler addresses. Characters that are special to a shell are refused."""

import re
from typing import NamedTuple

HOST = re.compile(
    r"(?:(?P<user>\w[\w.@-]*)@)?"
    r"(?:(?P<name>\w[\w.-]*)|\[(?P<ipv6>[0-9a-fA-F:.]+)\])"
    r"(?::(?P<port>\d{1,5}))?",
    re.ASCII,
)
DASK_PORT = 8786


class Host(NamedTuple):
    """A machine, as written in `user@name:port`. Only the name is required."""

    name: str
    user: str | None = None
    port: int | None = None


def parse_host(text: str) -> Host:
    if not (match := HOST.fullmatch(text.strip())):
        raise ValueError(f"{text!r} is not a host; write name, user@name or user@name:port")
    port = int(match["port"]) if match["port"] else None
    if port is not None and not 0 < port < 2**16:
        raise ValueError(f"port {port} is not between 1 and 65535")
    return Host(match["name"] or match["ipv6"], match["user"], port)


def parse_scheduler(text: str) -> str:
    """The address in full, with Dask's usual port if it has none."""
    protocol, _, rest = text.rstrip("/").partition("://")
    if protocol.lower() not in ("tcp", "tls") or "@" in rest or not HOST.fullmatch(rest):
        raise ValueError("a scheduler's address is tcp://host:port or tls://host:port")
    name, _, port = parse_host(rest)
    if ":" in name:  # an IPv6 address
        name = f"[{name}]"
    return f"{protocol.lower()}://{name}:{port or DASK_PORT}"
