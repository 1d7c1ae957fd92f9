"""The attributes of a cube, which say what it is. Reading them needs no Zarr."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from sweep.cube.disk.folder import is_vacant
from tasks.errors import InputError, suggestion
from tasks.families import FAMILIES, Family, own

FORMAT_VERSION = 4

WORKER_FIELDS = ("name", "host", "processor")
WorkerEntry = dict[str, str]
"""A worker as a cube lists it, with the `WORKER_FIELDS`."""

_ALWAYS_STORED = ("study", "history", "sources", "files")
_STUDY_DEFAULTS = {
    "seed": 1,
    "family": "square",
    "time_limit": 60.0,
    "solver": "highs",
    "clock": "wall",
}


@dataclass
class Header:
    """The attributes of a cube: which study and which code gave its results.

    docs/reference/cube.md describes each. One that is missing has its default.
    """

    study: dict[str, Any] = field(default_factory=dict)
    history: list[dict[str, Any]] = field(default_factory=list)
    sources: dict[str, str] = field(default_factory=dict)
    files: dict[str, int] = field(default_factory=dict)
    sizes: dict[str, list[int]] = field(default_factory=dict)
    revisions: dict[str, int] = field(default_factory=dict)
    guarantees: dict[str, Any] = field(default_factory=dict)
    family: dict[str, Any] = field(default_factory=dict)
    depends: dict[str, dict[str, dict[str, str]]] = field(default_factory=dict)
    format_version: int = 1
    workers: list[WorkerEntry] = field(default_factory=list)
    workers_attribute: str = "workers"
    """The attribute that stores `workers`. It is another if a user has taken that name."""

    @classmethod
    def read(cls, path: Path) -> Self:
        """The header of the cube in a folder. Refuses all but a cube that this release reads."""
        if is_vacant(path):
            raise InputError(f"There is no cube at {path}. Make one with `sweep run`.")
        try:
            attributes = dict(json.loads((path / "zarr.json").read_bytes())["attributes"])
        except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
            attributes = {}
        if not attributes.keys() & {"format_version", "study"}:
            raise InputError(_not_a_cube(path))
        return cls.from_attributes(attributes, path)

    @classmethod
    def from_attributes(cls, attributes: Mapping[Any, Any], where: object) -> Self:
        try:
            version = int(attributes.get("format_version", 1))
            if version <= FORMAT_VERSION:
                texts = {name: attributes.get(_stored(name)) for name in _json_fields()}
                values = {name: json.loads(text) for name, text in texts.items() if text}
                where_workers = _workers_attribute(attributes)
                return cls(
                    **values,
                    format_version=version,
                    workers=_parse_workers(attributes.get(where_workers)),
                    workers_attribute=where_workers,
                )
        except (ValueError, TypeError) as error:
            raise InputError(
                f"The attributes of {where} were changed by another program ({error}). "
                "Restore it from a copy."
            ) from None
        raise InputError(
            f"{where} has format_version {version}, and this ftfl-sweep reads up to "
            f"{FORMAT_VERSION}. Upgrade ftfl-sweep to use it."
        )

    def attributes(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in _json_fields()}
        texts = {_stored(k): json.dumps(v) for k, v in values.items() if v or k in _ALWAYS_STORED}
        if self.workers:
            texts[self.workers_attribute] = json.dumps(self.workers)
        return {"format_version": self.format_version, **texts}

    def key(self, name: str) -> Any:
        """A key of the last study, or its default."""
        return self.study.get(name, _STUDY_DEFAULTS.get(name, ()))

    @property
    def is_sweep_unfinished(self) -> bool:
        """Whether the last sweep into the cube is still running, or was killed."""
        return bool(self.history) and not self.history[-1].get("finished")

    def family_type(self) -> type[Family]:
        """The family of the cube's instances. A user's family has its parameters, but no code."""
        if self.family:
            return own.described(self.family)
        if (name := self.key("family")) not in FAMILIES:
            raise InputError(f"The cube's family {name!r} is unknown. {suggestion(name, FAMILIES)}")
        return FAMILIES[name]


def foreign_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    ours = {"format_version", _workers_attribute(attributes), *map(_stored, _json_fields())}
    return {name: value for name, value in attributes.items() if name not in ours}


def _json_fields() -> list[str]:
    special = ("format_version", "workers", "workers_attribute")
    return [each.name for each in fields(Header) if each.name not in special]


def _workers_attribute(attributes: Mapping[Any, Any]) -> str:
    is_users = "workers" in attributes and not _parse_workers(attributes["workers"])
    return "sweep_workers" if is_users or "sweep_workers" in attributes else "workers"


def _parse_workers(text: Any) -> list[WorkerEntry]:
    """The list of workers in an attribute, or none if it holds anything else."""
    with suppress(ValueError, TypeError, LookupError):
        return [{key: each[key] for key in WORKER_FIELDS} for each in json.loads(text)]
    return []


def _stored(name: str) -> str:
    """The name of the attribute that stores a field of `Header`."""
    return "runs" if name == "history" else name


def _not_a_cube(path: Path) -> str:
    if (path / "status" / ".zarray").exists() or (path / "status" / "zarr.json").exists():
        return (
            f"{path} was saved by another program, in Zarr format 2 or without a cube's "
            "attributes. It can be queried, but not added to. Use the cube that it came from."
        )
    if path.is_file() and path.suffix.lower() in (".zip", ".nc"):
        return f"{path} is an export, which is for reading. Give the cube's folder."
    return f"{path} holds something other than a cube, and is left as it is. Give another path."
