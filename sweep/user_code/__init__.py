"""Users' own families, algorithms and measures: how they are named, and reach a worker.

Start reading at `pack`, below. A function that a study names travels as source text (`modules`,
with `sources` to find the text and `reach` to hash only the part that it uses). A function that is
passed directly travels as a pickle (`functions`). `ownership` distinguishes the user's modules from
libraries, and `subprocesses` passes the code on to any process pool that a function starts.
"""

import sys
import traceback
from collections.abc import Callable, Collection, Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, Protocol

from tasks.errors import InputError, suggestion

Function = Callable[..., Any]
Given = str | Function
"""A function as a study gives it: a built-in name, "file.py:function", or the function itself."""

_loading: set[str] = set()
"""The functions whose modules are being imported. One that starts a sweep would never end."""


class PackedFunction(Protocol):
    """A function packed so that a worker needs no file of the user's."""

    @property
    def digest(self) -> str:
        """A hash that changes when the function is edited."""

    @property
    def texts(self) -> Mapping[str, str]:
        """Its source, by the name of the file or function, for the record."""

    def is_unchanged(self, digest: str) -> bool:
        """Whether this is the code that a cube has stored that digest for."""

    def mentions(self, word: str) -> bool:
        """Whether a word occurs in the function or in the user's code that it uses."""

    def load(self) -> Function:
        """The function, ready to be called in this process."""


def name_of(given: object, role: str, built_in: Collection[str]) -> str:
    """What a cube calls a family, an algorithm or a measure. Nothing is loaded yet."""
    if isinstance(given, str):
        place, _, name = given.rpartition(":")
        if given not in built_in and not (place and name.isidentifier()):
            raise InputError(
                f"There is no {role} {given!r}. {suggestion(given, built_in)} "
                'Name your own as "file.py:function" or "module:function".'
            )
    elif not callable(given):
        raise InputError(f"A {role} must be a name in quotes or a function, but is {given!r}.")
    elif not (name := str(getattr(given, "__name__", ""))).isidentifier():
        raise InputError(f"The {role} {given!r} has no name to label it. Write it with def.")
    if name in built_in and given != name:
        raise InputError(f"A built-in {role} is called {name!r}. Rename your function.")
    return name


def pack(given: Given, folder: Path) -> tuple[PackedFunction, Function]:
    """A user's function, packed and callable. It is loaded once here, to show mistakes early."""
    from sweep.user_code.functions import PickledFunction
    from sweep.user_code.modules import Modules

    if not isinstance(given, str):
        return PickledFunction.of(given), given
    modules = Modules.find(given, folder)
    if given in _loading:
        raise InputError(
            f"Loading {given} starts the sweep again. Put the study and the call of sweep.run "
            'under `if __name__ == "__main__":`, or give the study the function itself.'
        )
    _loading.add(given)
    try:
        with redirect_stdout(sys.stderr):
            function = modules.load()
        modules.add_imports_from_path()
        return modules, function
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{given} cannot be loaded: {_describe(error, modules.paths)}") from None
    finally:
        _loading.remove(given)


def _describe(error: BaseException, own_files: set[str]) -> str:
    """The error and the last line of the user's code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [f"{at.filename}, line {at.lineno}: " for at in frames if at.filename in own_files]
    place = places[-1] if places else ""
    return f"{place}{type(error).__name__}: {error}"
