"""A function that is passed directly, from a notebook or a script, is pickled by value."""

import dis
import inspect
import io
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial, reduce
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, Self

import cloudpickle
import numpy as np

from sweep.user_code import Function
from sweep.user_code.modules import Modules
from sweep.user_code.ownership import is_everywhere, is_users
from tasks.errors import InputError

_BOOKKEEPING = {
    "__module__",
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "__slotnames__",
    "__annotations_cache__",
}
"""The entries of a class that Python fills in, and that can change while its code does not."""

_CachedFunction = type(lru_cache(len))
_Definitions = dict[tuple[str, str], Any]
"""Functions and classes, by the names of their module and of themselves in it."""


class PickledFunction(NamedTuple):
    """A `PackedFunction` that holds a function, pickled with the user's code that it uses."""

    data: bytes
    digest: str
    texts: dict[str, str]
    digest_in_format_1: str
    """What cubes of format 1 stored. It also covers any global that is named like an attribute."""
    modules: Modules
    """The user's modules that it imports only as it runs, which a pickle would miss."""

    constants: frozenset[str]
    """The names and one-word texts in its code and in the values that it uses."""

    @classmethod
    def of(cls, function: Function) -> Self:
        try:
            describer = _Describer(function, _globals_read)
            digest = describer.digest()
            data = _pickle_by_value(function, describer.definitions)
        except Exception as error:
            raise InputError(
                f"{function.__name__} cannot be sent to workers: {error}. Create that object "
                'inside the function, or name it as "file.py:function".'
            ) from None
        older = digest
        with suppress(Exception):  # such a global may be anything
            older = _Describer(function, lambda code: code.co_names).digest()
        modules = Modules.imported_by("\n".join(sorted(describer.imports)))
        if modules.sources:
            digest = sha256((digest + modules.digest).encode()).hexdigest()
        texts = describer.texts | modules.texts
        return cls(data, digest, texts, older, modules, frozenset(describer.constants))

    def is_unchanged(self, digest: str) -> bool:
        return digest in (self.digest, self.digest_in_format_1)

    def mentions(self, word: str) -> bool:
        return word in self.constants or self.modules.mentions(word)

    def load(self) -> Function:
        function, definitions = pickle.loads(self.data)
        own = {"__main__": _main_module(definitions)}
        return self.modules.around(function, own, self.install)

    def install(self) -> None:
        """Let this process unpickle, by name, the functions and classes that came along."""
        self.modules.install()
        _, definitions = pickle.loads(self.data)
        sys.modules["__main__"] = _main_module(definitions)


def _main_module(definitions: _Definitions) -> ModuleType:
    """A `__main__` in which pickle finds the functions and classes that came by value.

    A process pool needs that. Those of the user's other modules move into it too, each module's
    under a prefix, since a module of their own name might be another one on this machine.
    """
    main = ModuleType("__main__")
    for (module, name), value in definitions.items():
        home: object = main
        if module != "__main__":
            prefix = "_" + module.replace(".", "_")
            home = vars(main).setdefault(prefix, SimpleNamespace())
            value.__module__ = "__main__"
            value.__qualname__ = f"{prefix}.{name}"
        if "." not in name:  # what a class defines is found through that class
            setattr(home, name, value)
    return main


def _pickle_by_value(function: Function, definitions: _Definitions) -> bytes:
    """Left alone, cloudpickle would send only the names of objects in the user's modules."""
    names = {name for name in list(sys.modules) if is_users(name)}
    if function.__module__ in sys.modules and not is_everywhere(function.__module__):
        names.add(function.__module__)
    names -= cloudpickle.list_registry_pickle_by_value()
    modules = {sys.modules[name] for name in names if sys.modules[name].__name__ == name}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(data := io.BytesIO()).dump((function, definitions))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return data.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends a user's `functools.cache` function by value, where pickle sends only its name."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CachedFunction) and is_users(value.__module__):
            names = value.__module__, value.__qualname__
            return _cached, (value.__wrapped__, value.cache_parameters(), *names)
        return super().reducer_override(value)


def _cached(function: Function, parameters: dict[str, Any], module: str, name: str) -> Function:
    """The names come separately, since a recursive function is still incomplete here."""
    cached: Function = lru_cache(**parameters)(function)
    cached.__module__, cached.__qualname__ = module, name
    return cached


class _Describer:
    """Describes a function's code and all that it uses of the user's, identically in each process.

    A pickle would not work, since it holds file names and line numbers, which change with a
    notebook's cells. Nor would the source, which on disk may be newer than what is loaded.
    """

    def __init__(self, root: Function, names: Callable[[CodeType], Iterable[str]]) -> None:
        """`names` gives the globals that count as used by a piece of code."""
        self._root, self._names = root, names
        self._enclosing: list[int] = []
        """The ids of the objects whose parts are being described, to notice cycles."""
        self.imports: set[str] = set()
        """The `import` statements inside the functions found."""
        self.texts: dict[str, str] = {}
        """The source of the functions and classes found, where Python can still find it."""
        self.definitions: _Definitions = {}
        """Those of the user's functions and classes found that pickle could send by name."""
        self.constants: set[str] = set()

    def digest(self) -> str:
        return sha256(repr(self.describe(self._root)).encode()).hexdigest()

    def describe(self, value: Any) -> object:
        if isinstance(value, str) and value.isidentifier():
            self.constants.add(str(value))
        if value is None or isinstance(value, str | bytes | int | float | complex):
            return value
        if id(value) in self._enclosing:
            return ("cycle", self._enclosing.index(id(value)))
        self._note_definition(value)
        self._enclosing.append(id(value))
        parts = [self.describe(part) for part in self._parts(value)]
        self._enclosing.pop()
        if isinstance(value, set | frozenset):  # whose order differs between processes
            return type(value).__name__, sorted(map(repr, parts))
        return type(value).__name__, parts

    def _parts(self, value: Any) -> Any:
        """The objects that make up a value, as far as an edit of the user's could change them."""
        match value:
            case list() | tuple() | set() | frozenset():
                return value
            case Mapping():
                return value.items()
            case np.ndarray() if value.dtype != object:
                return str(value.dtype), value.shape, sha256(value.tobytes()).digest()
            case CodeType():
                return value.co_code, value.co_consts, value.co_names, value.co_varnames
            case ModuleType() if is_users(value.__name__):
                return [item for item in vars(value).items() if not item[0].startswith("__")]
            case ModuleType():
                return [value.__name__]
            case FunctionType() if self._is_editable(value) or hasattr(value, "__wrapped__"):
                return self._function_parts(value)
            case type() if self._is_editable(value):
                self._keep_source(value)
                members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
                return value.__bases__, members
            case FunctionType() | type():
                return value.__module__, value.__qualname__
            case MethodType():
                return value.__func__, value.__self__
            case partial():
                return value.func, value.args, value.keywords
            case property():
                return value.fget, value.fset
        if hasattr(value, "__wrapped__"):  # numba's dispatchers, caches, static methods
            return [value.__wrapped__]
        return self._object_parts(value)

    def _note_definition(self, value: Any) -> None:
        if not isinstance(value, FunctionType | type) and not hasattr(value, "__wrapped__"):
            return
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", "")
        if module in sys.modules and self._is_editable(value) and not is_everywhere(module):
            with suppress(AttributeError):
                if reduce(getattr, name.split("."), sys.modules[module]) is value:
                    self.definitions[module, name] = value

    def _keep_source(self, value: Any) -> None:
        self.texts[value.__qualname__] = "# Python kept no source text.\n"
        with suppress(OSError, TypeError, SyntaxError):
            self.texts[value.__qualname__] = inspect.getsource(value)

    def _is_editable(self, value: Any) -> bool:
        return value.__module__ == self._root.__module__ or is_users(value.__module__)

    def _function_parts(self, function: Any) -> Any:
        if not self._is_editable(function):
            return [function.__wrapped__]
        self._keep_source(function)
        self.imports.update(*map(_imports, _nested(function.__code__)))
        used = sorted(
            {name for code in _nested(function.__code__) for name in self._names(code)}
            & function.__globals__.keys()
        )
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        # From Python 3.14, a class's annotations are a function that holds all of its entries.
        closure = [cell.cell_contents for name, cell in cells if name != "__classdict__"]
        defaults = function.__defaults__, function.__kwdefaults__
        return function.__code__, defaults, closure, [function.__globals__[name] for name in used]

    def _object_parts(self, value: Any) -> Any:
        """What pickle would save of it; for a thing with no state to save, only its type."""
        home = type(value).__module__
        if not is_users(home):
            # A library's own object, such as scipy.stats.norm, may hold unseeded random state.
            for name, member in vars(sys.modules[home]).items():
                if member is value:
                    return home, name
        try:
            reduced = value.__reduce_ex__(4)
        except TypeError:
            return []
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _globals_read(code: CodeType) -> list[str]:
    loads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    return [each.argval for each in dis.get_instructions(code) if each.opname in loads]


def _imports(code: CodeType) -> Iterator[str]:
    """Its `import` statements."""
    module = ""
    for each in dis.get_instructions(code):
        if each.opname == "IMPORT_NAME" and (module := each.argval):
            yield f"import {module}"
        elif each.opname == "IMPORT_FROM" and module:
            yield f"from {module} import {each.argval}"
