"""Read the words after `--cluster`, and the file they may name, into settings."""

import codecs
import json
import os
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from clusters.config.addresses import HOST, parse_host, parse_scheduler
from clusters.config.settings import TABLES, ClusterSettings, SshSettings
from clusters.errors import ClusterError

FORMS = "tcp://host:port, tls://host:port, ssh://host1,host2, a scheduler file or a cluster.toml"
MAX_FILE_BYTES = 2**24
UNDECODED = "\N{REPLACEMENT CHARACTER}"


def read_spec(spec: str) -> ClusterSettings:
    """The settings that `spec` stands for, with a scheduler file's address filled in."""
    if "://" in spec:
        return _from_url(spec.strip())
    path = Path(os.path.expanduser(spec))  # noqa: PTH111  (Path's own raises for an unknown user)
    if not (spec and os.path.lexists(path)) and path.suffix not in (".toml", ".json"):
        hint = f" Did you mean tcp://{spec}?" if ":" in spec and HOST.fullmatch(spec) else ""
        raise ClusterError(f"The cluster {spec!r} is not a file or an address. Give {FORMS}.{hint}")
    text = _read_text(path)
    if path.suffix == ".json" or text.lstrip().startswith("{"):
        return ClusterSettings(address=_scheduler_in(path))
    settings = _from_toml(path, text)
    if settings.scheduler_file:
        return settings.model_copy(update={"address": _scheduler_in(settings.scheduler_file)})
    return settings


def _from_url(url: str) -> ClusterSettings:
    protocol, _, rest = url.partition("://")
    if protocol.lower() not in ("ssh", "tcp", "tls"):
        raise ClusterError(f"The cluster {url!r} is of an unknown kind. Give {FORMS}.")
    try:
        if protocol.lower() != "ssh":
            return ClusterSettings(address=parse_scheduler(url))
        hosts = [parse_host(host) for host in rest.rstrip("/").split(",")]
        return ClusterSettings(ssh=SshSettings.model_construct(hosts=hosts))
    except ValueError as error:
        raise ClusterError(f"The cluster {url!r}: {error}.") from None


def _scheduler_in(path: Path) -> str:
    try:
        return parse_scheduler(json.loads(_read_text(path))["address"])
    except (ValueError, LookupError, TypeError, AttributeError):
        raise ClusterError(
            f"{path} holds no tcp:// or tls:// address of a scheduler. "
            "A scheduler file is written by `dask scheduler --scheduler-file FILE`."
        ) from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES)
    except OSError as error:
        raise ClusterError(f"Cannot read {path}: {error.strerror}.") from None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # A legacy code page is harmless in a comment; in a value it is refused later.
    text = data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise ClusterError(f"{path} is not plain text. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _from_toml(path: Path, text: str) -> ClusterSettings:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ClusterError(f"{path} is not valid TOML: {error}.") from None
    if UNDECODED in repr(tables):
        raise ClusterError(f"{path} has letters in an unknown encoding. Save it as UTF-8.")
    try:
        return ClusterSettings.model_validate(tables, context={"folder": path.parent})
    except ValidationError as error:
        # A mistyped key also shows as a missing one, which would be the less helpful to hear of.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise ClusterError(f"{path}{_explain(first)}") from None


def _explain(fault: Mapping[str, Any]) -> str:
    """One of pydantic's faults in plain words, to follow the file's name."""
    names = [part for part in fault["loc"] if isinstance(part, str)]
    table = names.pop(0) if names and names[0] in TABLES else ""
    place = f", [{table}]" if table else ""
    if fault["type"] == "value_error":  # raised by one of our validators
        reason = str(fault["ctx"]["error"])
    else:
        reason = fault["msg"].replace("Input should", "it must")
    if fault["type"] == "extra_forbidden":
        return f"{place}: unknown key {names[0]!r}. {_suggest(names[0], table)}"
    if fault["type"] == "missing":
        return f"{place}: {names[0]} is missing."
    if fault["type"] == "model_type":
        return f": {table} must be a table, headed [{table}]."
    if fault["type"] == "too_short":
        return f"{place}: {names[0]} is empty."
    if fault["type"] == "int_type":
        reason = "it must be a whole number, without quotes"
    if names:
        value = json.dumps(fault["input"], default=str, ensure_ascii=False)
        return f"{place}: {names[0]} = {value}: {reason}."
    return f"{place}: {reason}."


def _suggest(key: str, table: str) -> str:
    """Advice on an unknown key: the table that it belongs in, or a key that is spelled alike."""
    known = list(TABLES[table].model_fields)
    if homes := [name for name, model in TABLES.items() if key in model.model_fields]:
        places = (f"under [{home}]" if home else "above the first table" for home in homes)
        return f"It belongs {' or '.join(places)}."
    if nearest := get_close_matches(key.lower(), known, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(known)}."
