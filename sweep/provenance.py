"""Which code ran, where and when."""

import ast
import platform
import threading
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256
from pathlib import Path

PACKAGES = ("clusters", "sweep", "tasks")
_ROOT = Path(__file__).parents[1]
_ON_WORKERS = (
    "clusters.isolation",
    "clusters.node",
    "clusters.pool.envelope",
    "sweep.adversary",
    "sweep.graph.solving",
    "sweep.user_code",
    "sweep.verifying.judging",
    "sweep.worker",
    "tasks",
)
"""The packages and modules at which a worker's code begins."""
_ON_DRIVER = (
    "sweep.adversary.finish",
    "sweep.adversary.running",
    "sweep.adversary.search",
    "tasks.formats",
)
"""Parts of those that no worker begins at. They count only if a worker's code imports them."""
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
_PARSE_RETRIES = 10
_parsing = threading.Lock()


def identity() -> str:
    """What a worker must share with the driver. Two checkouts of one version may differ."""
    with _parsing:  # All of a new worker's threads may ask at once.
        return _identity()


@cache
def _identity() -> str:
    return f"ftfl-sweep {_version('ftfl-sweep')} (code {code_digest(_ROOT)})"


def code_digest(root: Path) -> str:
    """A hash of the code that workers run, blind to comments, docstrings and layout."""
    code = sha256()
    for name, tree in sorted(worker_modules(root).items()):
        for node in ast.walk(tree):
            if isinstance(body := getattr(node, "body", None), list):
                body[:] = [line for line in body if not _is_docstring(line)]
        code.update(f"{name} {ast.dump(tree)}".encode())
    return code.hexdigest()[:8]


def worker_modules(root: Path) -> dict[str, ast.Module]:
    """The modules under `root` at which a worker starts, and all of ours that they import."""
    files = {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): file
        for package in PACKAGES
        for file in (root / package).rglob("*.py")
    }
    unread = {
        name for name in files if _within(name, _ON_WORKERS) and not _within(name, _ON_DRIVER)
    }
    trees: dict[str, ast.Module] = {}
    while unread:
        name = unread.pop()
        trees[name] = _parse(files[name].read_bytes())
        if name in PACKAGES:
            continue  # a top package imports every public name, whether workers use it or not
        parent = name.rpartition(".")[0]
        imported = files.keys() & {parent, *_imports(trees[name])}
        unread |= imported - trees.keys()
    return trees


def _parse(source: bytes) -> ast.Module:
    # Python 3.11 fails if another thread parses meanwhile, as it does to format a traceback.
    for _ in range(_PARSE_RETRIES):
        with suppress(SystemError):
            return ast.parse(source)
    return ast.parse(source)


def _within(module: str, packages: tuple[str, ...]) -> bool:
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def _imports(node: ast.AST) -> Iterator[str]:
    """All that may be a module's name in the imports that can run, wherever they stand."""
    match node:
        case ast.Import():
            yield from (alias.name for alias in node.names)
        case ast.ImportFrom():
            yield from [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
        case ast.If(test=ast.Name(id="TYPE_CHECKING")) | ast.expr():
            pass  # the first never runs, and an expression holds no import statement
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _imports(child)


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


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
