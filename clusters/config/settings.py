"""What a cluster.toml can say. Each table validates itself."""

import os
import re
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Self

from dask.utils import parse_bytes
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from clusters.config.addresses import Host, parse_host, parse_scheduler
from tasks.duration import parse_duration

SLURM_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")


def _path(text: object, info: ValidationInfo) -> Path:
    expanded = os.path.expanduser(_text(text))  # noqa: PTH111  (Path's own raises for an unknown user)
    return Path((info.context or {}).get("folder", ""), expanded).absolute()


def _existing(path: Path) -> Path:
    try:
        path.open("rb").close()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return path


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError("it must be one line of text, in quotes")
    return value.strip()


def _name(value: object) -> str:
    if not re.fullmatch(r"\w[\w.,:@+-]*", text := _text(value)):
        raise ValueError("a name has only letters, digits and . , : @ + - _")
    return text


def _directive(value: object) -> str:
    if not (text := _text(value)).startswith("-"):
        raise ValueError('it must be an option of sbatch, such as "--constraint=avx2"')
    try:
        shlex.split(text, comments=True)
    except ValueError:
        raise ValueError("it has a quotation mark that is not closed") from None
    return text


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _memory(value: object) -> int:
    if not (size := re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt])(i?b)?", str(value).lower().strip())):
        raise ValueError('give a size with its unit, such as "16GB"')
    return int(parse_bytes(f"{size[1]}{size[2]}ib"))  # powers of 1024, as SLURM means them


def _seconds(value: object) -> float:
    """A duration with a unit, or in one of sbatch's forms."""
    text = str(value).strip()
    if (clock := SLURM_TIME.fullmatch(text)) and not text.isdigit():
        days, hours, minutes, seconds = clock.groups()
        if days is None and seconds is None:  # To sbatch, "10:30" means minutes and seconds.
            hours, minutes, seconds = None, hours, minutes
        whole_hours = 24 * int(days or 0) + int(hours or 0)
        return 3600 * whole_hours + 60 * int(minutes or 0) + int(seconds or 0)
    if text[-1:].isalpha():  # a bare number would be minutes to sbatch, and seconds to us
        with suppress(ValueError):
            return parse_duration(text)
    raise ValueError('give a time such as "90m", "2h" or "02:00:00"')


Count = Annotated[int, Field(strict=True, ge=1)]
Text = Annotated[str, BeforeValidator(_text)]
Name = Annotated[str, BeforeValidator(_name)]
Address = Annotated[str, BeforeValidator(lambda text: parse_scheduler(_text(text)))]
Folder = Annotated[Path, BeforeValidator(_path)]
File = Annotated[Path, BeforeValidator(_path), AfterValidator(_existing)]
Seconds = Annotated[float, Field(gt=0), BeforeValidator(_seconds)]


class SettingsTable(BaseModel):
    """A table of a cluster.toml. It refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class TlsFiles(SettingsTable):
    """The [tls] table: the user's own certificates and key."""

    ca_file: File
    cert: File
    key: File | None = None  # unless it is in `cert`


class SshSettings(SettingsTable):
    """The [ssh] table: the hosts to start workers on, and how to log in to them."""

    hosts: Annotated[
        list[Annotated[Host, BeforeValidator(lambda text: parse_host(_text(text)))]],
        Field(min_length=1),
        BeforeValidator(_listed),
    ]
    user: Name | None = None
    port: Annotated[Count, Field(le=65535)] | None = None
    key: File | None = None
    known_hosts: File | None = None
    python: Text | None = None
    workers: Count | None = None


class SlurmSettings(SettingsTable):
    """The [slurm] table: what each job asks for, and how many jobs to keep."""

    cores: Count
    memory: Annotated[int, Field(gt=0), BeforeValidator(_memory)] | None = None
    walltime: Seconds = 3600.0
    lifetime: Seconds | None = None
    queue: Name | None = None
    account: Name | None = None
    min_jobs: Annotated[int, Field(strict=True, ge=0)] = 1
    max_jobs: Count | None = None
    prologue: Annotated[list[str], BeforeValidator(_listed)] = []
    directives: Annotated[
        list[Annotated[str, BeforeValidator(_directive)]], BeforeValidator(_listed)
    ] = []
    python: Text | None = None
    interface: Name | None = None
    logs: Folder | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.max_jobs is not None and self.max_jobs < self.min_jobs:
            raise ValueError(f"max_jobs = {self.max_jobs} is below min_jobs = {self.min_jobs}")
        if self.lifetime is not None and self.lifetime > self.walltime:
            raise ValueError(
                f"lifetime ({self.lifetime:g} s) must not exceed walltime ({self.walltime:g} s)"
            )
        return self


class ClusterSettings(SettingsTable):
    """A whole cluster.toml: one kind of cluster, and how its connections are secured."""

    address: Address | None = None
    scheduler_file: File | None = None
    ssh: SshSettings | None = None
    slurm: SlurmSettings | None = None
    tls: TlsFiles | None = None
    encrypt: Annotated[bool, Field(strict=True)] = True

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = {
            "address": self.address,
            "scheduler_file": self.scheduler_file,
            "[ssh]": self.ssh,
            "[slurm]": self.slurm,
        }
        given = [name for name, value in kinds.items() if value is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of {', '.join(kinds)}; it has {found}")
        if self.tls and not self.encrypt:
            raise ValueError("encrypt = false contradicts [tls]; remove one")
        return self


TABLES: dict[str, type[SettingsTable]] = {
    "": ClusterSettings,
    "ssh": SshSettings,
    "slurm": SlurmSettings,
    "tls": TlsFiles,
}
