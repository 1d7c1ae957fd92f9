"""Which code ran, where and when."""

import platform
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256
from pathlib import Path

PACKAGES = ("clusters", "sweep", "tasks")
_DISTRIBUTIONS = (
    "ftfl-sweep",
    "numpy",
    "numba",
    "mip",
    "highsbox",
    "cbcbox",
    "distributed",
    "zarr",
)


@cache
def identity() -> str:
    """What a worker must share with the driver. Two checkouts of one version may differ."""
    code = sha256()
    for package in PACKAGES:
        for file in sorted((Path(__file__).parents[1] / package).rglob("*.py")):
            code.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"ftfl-sweep {_version('ftfl-sweep')} (code {code.hexdigest()[:8]})"


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: _version(name) for name in _DISTRIBUTIONS}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _version(distribution: str) -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(distribution)
    except PackageNotFoundError:
        return "unknown"
