"""What a cube records of how it was made."""

import json
import re
from collections.abc import Iterator
from typing import Any

import xarray as xr


def study_of(cube: xr.Dataset) -> dict[str, Any]:
    study: dict[str, Any] = json.loads(cube.attrs.get("study", "{}"))
    return study


def history_of(cube: xr.Dataset) -> list[dict[str, Any]]:
    runs: list[dict[str, Any]] = json.loads(cube.attrs.get("runs", "[]"))
    return runs


def family_of(cube: xr.Dataset) -> str:
    return str(study_of(cube).get("family", "square"))


def listed_algorithms(study: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name and the table of each item in a stored study's `algorithms`."""
    for entry in study.get("algorithms", []):
        table = {"name": entry} if isinstance(entry, str) else entry
        yield str(table.get("name")).rpartition(":")[2], table


def study_as_toml(cube: xr.Dataset) -> str:
    """The study in the form of a study file."""
    study = study_of(cube)
    grids = [line for grid in study.pop("grid", []) for line in ("", "[[grid]]", *_settings(grid))]
    return "\n".join([*_settings(study), *grids])


def _settings(keys: dict[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(value)}"
        for key, value in keys.items()
        if value is not None
    ]


def _toml(value: Any) -> str:
    """JSON's strings and finite numbers are TOML's too, but its objects are not."""
    if isinstance(value, dict):
        return f"{{ {', '.join(_settings(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
