"""Finding the source of a user's module, and of the user's modules that it imports."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from sweep.provenance import PACKAGES
from sweep.user_code.ownership import is_everywhere
from tasks.errors import InputError


class ModuleText(NamedTuple):
    """A module's text, and where it was. A folder that is a package has no text of its own."""

    path: str
    text: str


def read(file: Path) -> ModuleText:
    try:
        text = decode_source(file.read_bytes())
        compile(text, str(file), "exec")
    except SyntaxError as error:
        line = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{file}{line}: {type(error).__name__}: {error.msg}.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read as Python: {error}.") from None
    return ModuleText(str(file), text)


def root_of(module: str, folder: Path) -> Path:
    """The folder from which a module is imported: the study's, or else one on Python's path."""
    top = module.partition(".")[0]
    if top in PACKAGES and (folder / top).is_dir() and not (folder / top / "__init__.py").exists():
        raise InputError(
            f"{module!r} cannot be imported from {folder}, since ftfl-sweep has a package {top!r} "
            f'too. Rename your folder, or give the path: "{module.replace(".", "/")}.py:function".'
        )
    if top.isidentifier():
        spec = PathFinder.find_spec(top, [str(folder)])
        if not (spec and spec.origin):
            with suppress(ValueError):
                spec = find_spec(top) or spec
        if spec:
            return Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]))).parent
    raise InputError(
        f"There is no module {module!r} in {folder} or on Python's path. "
        'For a file, write "file.py:function".'
    )


def lineage(module: str, root: Path) -> Iterator[tuple[str, ModuleText]]:
    """A module and the packages above it, as far as they are Python source under `root`."""
    parts = module.split(".")
    for depth in range(1, len(parts) + 1):
        name, path = ".".join(parts[:depth]), root.joinpath(*parts[:depth])
        if (package := path / "__init__.py").is_file():
            yield name, read(package)
        elif (file := path.with_name(f"{path.name}.py")).is_file():
            yield name, read(file)
            return
        elif depth < len(parts) and _holds(root, parts):
            yield name, ModuleText(str(package), "")
        else:
            return


def _holds(root: Path, parts: list[str]) -> bool:
    path = root.joinpath(*parts)
    return path.with_name(f"{path.name}.py").is_file() or (path / "__init__.py").is_file()


def add_imports(sources: dict[str, ModuleText], root: Path, only: str | None) -> None:
    """Add what the sources import from under `root`. From installed code, add only that package."""
    waiting = list(sources.items())
    while waiting:
        for module in _imports(*waiting.pop()):
            foreign = only and module.partition(".")[0] != only.partition(".")[0]
            if module not in sources and not foreign and not is_everywhere(module):
                new = [each for each in lineage(module, root) if each[0] not in sources]
                sources.update(new)
                waiting += new


def _imports(name: str, source: ModuleText) -> Iterator[str]:
    package = name if source.path.endswith("__init__.py") else name.rpartition(".")[0]
    for node in ast.walk(ast.parse(source.text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # loading will report it, with its line
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
