"""Parameter sweeps for fault-tolerant facility location: from a study to a cube of results.

Start reading at `pipeline.run`. A study (`study`, with the user's functions in `user_code`) is
compared with what a cube holds (`planning`). The `driver` sends the missing instances to Dask,
where `worker` solves them, and stores the results (`cube`). `graph` gives the same results as Dask
arrays, with nothing stored. `analysis` queries a cube, `editing` cuts and joins cubes, and
`reproducing` makes one of a cube's runs again. `adversary` searches for an algorithm's worst
instances, and `cli` holds the commands.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.adversary.running import worst_case
    from sweep.analysis.opening import open_cube
    from sweep.editing.dropping import drop
    from sweep.editing.merging import merge
    from sweep.graph.dataset import lazy
    from sweep.pipeline import run
    from sweep.reproducing.instances import load_instance
    from sweep.reproducing.runs import replay
    from sweep.reproducing.solutions import load_solution
    from sweep.study.study import Study

__all__ = [
    "Study",
    "drop",
    "lazy",
    "load_instance",
    "load_solution",
    "merge",
    "open_cube",
    "replay",
    "run",
    "worst_case",
]

# Names load on first use, so that a worker or `sweep --help` never pays for xarray or Dask.
_HOMES = {
    "Study": "study.study",
    "drop": "editing.dropping",
    "lazy": "graph.dataset",
    "load_instance": "reproducing.instances",
    "load_solution": "reproducing.solutions",
    "merge": "editing.merging",
    "open_cube": "analysis.opening",
    "replay": "reproducing.runs",
    "run": "pipeline",
    "worst_case": "adversary.running",
}


def _refuse_namesakes() -> None:
    """Python looks in a script's folder first, so a user's tasks.py would hide our package."""
    for name in ("tasks", "clusters"):
        loaded = getattr(sys.modules.get(name), "__file__", None)
        spec = None if name in sys.modules else find_spec(name)
        found = loaded or (spec.origin if spec else None)
        ours = Path(__file__).resolve().parents[1] / name / "__init__.py"
        if found and Path(found).resolve() != ours:
            mine = Path(found).parent if Path(found).name == "__init__.py" else Path(found)
            raise ImportError(
                f"{mine} hides the package {name!r} of ftfl-sweep, since Python finds it first. "
                f"Rename it, for example to my_{mine.name}, and change the imports that name it. "
                "If it must keep its name, as invoke's tasks.py must, move your script to another "
                "folder or start Python with -P. The `sweep` command is not affected."
            )


_refuse_namesakes()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(f"sweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
