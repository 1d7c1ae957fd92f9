"""Reading and writing instance files. docs/reference/formats.md describes each format.

Start at `reading.parse_instance`. It decodes a `source`, recognises its format (`recognition`), and
calls a reader from `tables`, `benchmarks` or `mathprog`. Each returns a `parsed.ParsedInstance`,
which `completing` makes an instance by the user's `options`. Under a radius, `covering` does that
from the file's `distances`. `leasing` reads the leasing file.

`writing.write_instance` chooses among the `writers`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tasks.formats.reading import parse_instance, read_instance
    from tasks.formats.writing import write_instance

__all__ = ["FORMATS", "READ_FORMATS", "parse_instance", "read_instance", "write_instance"]

READ_FORMATS = (
    *("orlib", "simple", "mathprog", "matrix", "long", "points", "cover", "leasing"),
    *("holmberg", "vectors", "avella", "coursera", "pmed", "tsplib"),
)
PAIR_READINGS = ("listed", "symmetric", "network")
DISTANCE_NAMES = ("euclidean", "floor", "round", "ceil", "manhattan", "great-circle")
FORMATS = ("mathprog", "csv", "lp", "mps", "toml")  # those that can be written

_HOMES = {"parse_instance": "reading", "read_instance": "reading", "write_instance": "writing"}


def __getattr__(name: str) -> Any:
    """Load on first use, so that `--help` can list the formats without importing NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
