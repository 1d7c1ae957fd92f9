"""A function named as "file.py:function" or "module:function" travels as source text.

With it go the user's modules that it imports. A worker imports them all from memory.
"""

import linecache
import re
import sys
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, wraps
from hashlib import sha256
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from itertools import filterfalse
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from sweep.paths import at_home
from sweep.user_code import Function
from sweep.user_code.ownership import is_compiled, is_everywhere, is_installed
from sweep.user_code.reach import normalised, reachable, reachable_in_format_1
from sweep.user_code.sources import ModuleText, add_imports, lineage, read, root_of
from sweep.user_code.subprocesses import run_in_new_processes
from tasks.errors import InputError, suggestion


@dataclass(frozen=True)
class Modules(MetaPathFinder, Loader):
    """A `PackedFunction` that holds source text. It is also Python's importer for that text."""

    main: str
    """The name of the module that defines `function`."""
    function: str
    sources: dict[str, ModuleText]
    root: Path
    """The folder from which `main` is imported."""
    stamp: str = ""
    """Stands for the source of a compiled package, which workers must have themselves."""

    @classmethod
    def find(cls, given: str, folder: Path) -> Self:
        """Read the sources for "file.py:function" or "module:function", seen from `folder`."""
        place, _, function = given.rpartition(":")
        if place.endswith(".py"):
            file = folder / at_home(place)
            if not file.is_file():
                raise InputError(f"{given}: there is no file {file}.")
            # Under its own name, a file such as tasks.py or random.py would hide another module.
            main, root = "_user_" + re.sub(r"\W", "_", file.stem), file.parent
            sources = {main: read(file)}
        else:
            main, root = place, root_of(place, folder)
            sources = {} if is_everywhere(main) else dict(lineage(main, root))
            if is_installed(root) and is_compiled(root / main.partition(".")[0]):
                return cls(main, function, {}, root, "".join(s.text for s in sources.values()))
        add_imports(sources, root, only=main if is_installed(root) else None)
        return cls(main, function, sources, root)

    @classmethod
    def imported_by(cls, statements: str) -> Self:
        """The user's modules that some `import` statements lead to, from Python's path."""
        modules = cls(
            "_user_imports", "", {"_user_imports": ModuleText("", statements)}, Path.cwd()
        )
        modules.add_imports_from_path()
        del modules.sources[modules.main]
        return modules

    @property
    def paths(self) -> set[str]:
        return {source.path for source in self.sources.values()}

    @property
    def texts(self) -> dict[str, str]:
        return {
            Path(each.path).name if name == self.main else name: each.text
            for name, each in self.sources.items()
        }

    @cached_property
    def digest(self) -> str:
        return self._digest(reachable, normalised)

    def is_unchanged(self, digest: str) -> bool:
        return digest in (self.digest, self._digest(reachable_in_format_1, str))

    def mentions(self, word: str) -> bool:
        return word in re.findall(r"\w+", " ".join(self._code(reachable, normalised)))

    def _digest(self, part: Callable[[str, str], str], whole: Callable[[str], str]) -> str:
        return sha256(("\0".join(self._code(part, whole)) + self.stamp).encode()).hexdigest()

    def _code(self, part: Callable[[str, str], str], whole: Callable[[str], str]) -> list[str]:
        """The `part` of the main module that the function uses, and the `whole` of each other."""
        others = sorted(
            whole(each.text) for name, each in self.sources.items() if name != self.main
        )
        own = self.sources.get(self.main, ModuleText("", self.main)).text
        return [part(own, " ".join([self.function, *others])), *others]

    def load(self) -> Function:
        """The function. Its modules are in place only while it runs, since another function may
        bring different ones of the same names."""
        own: dict[str, ModuleType] = {}
        with self._in_place(own):
            names = vars(import_module(self.main))
        if not callable(function := names.get(self.function)):
            known = [name for name, value in names.items() if callable(value)]
            hint = suggestion(self.function, known) if known else "It defines none."
            where = names.get("__file__", self.main)
            raise InputError(f"{where} has no function {self.function!r}. {hint}")

        return self.around(function, own, self.install)

    def install(self) -> None:
        """Let this process import these modules from now on."""
        self._take_out({})
        sys.meta_path.insert(0, self)

    def around(
        self, function: Function, own: dict[str, ModuleType], install: Callable[[], None]
    ) -> Function:
        """The function, able to import these modules and those in `own`, which are loaded.

        `install` does the same for any process that the function spawns.
        """

        @wraps(function, updated=())
        def in_place(*arguments: Any, **keywords: Any) -> Any:
            with self._in_place(own), run_in_new_processes(install):
                result = function(*arguments, **keywords)
            return while_yielding(result) if isinstance(result, Generator) else result

        def while_yielding(generator: Generator[Any, None, Any]) -> Generator[Any, None, Any]:
            with self._in_place(own), run_in_new_processes(install):
                return (yield from generator)

        return in_place

    def add_imports_from_path(self) -> None:
        """Take in the user's modules that lie elsewhere on Python's path, which loading may have
        extended. So they too reach the workers, and an edit to them is noticed."""
        roots = [self.root, *(Path(entry).resolve() for entry in sys.path)]
        if is_installed(self.root):
            return
        count = 0
        while count < len(self.sources):  # until a pass over all roots finds nothing new
            count = len(self.sources)
            for root in filterfalse(is_installed, roots):
                add_imports(self.sources, root, only=None)

    @contextmanager
    def _in_place(self, own: dict[str, ModuleType]) -> Iterator[None]:
        """Let `import` find these modules. Those that it loads are kept in `own` afterwards."""
        before = self._take_out(own)
        sys.modules.update(own)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
            own.update(self._take_out(own))
            sys.modules.update(before)

    def _take_out(self, own: dict[str, ModuleType]) -> dict[str, ModuleType]:
        """Remove the modules that have these modules' names from `sys.modules`, and return them."""
        names = [*self.sources, *own]
        return {name: sys.modules.pop(name) for name in names if name in sys.modules}

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if fullname not in self.sources:
            return None
        file = Path(self.sources[fullname].path)
        inside = [str(file.parent)] if file.name == "__init__.py" else None
        return spec_from_file_location(
            fullname, file, loader=self, submodule_search_locations=inside
        )

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        # A traceback then shows the text that ran, even if the file is elsewhere or has changed.
        linecache.cache[source.path] = (
            len(source.text),
            None,
            source.text.splitlines(True),
            source.path,
        )
        exec(compile(source.text, source.path, "exec"), vars(module))
