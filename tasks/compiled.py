"""How kernels are compiled, and how their machine code is kept.

This file alone leans on parts of numba that are not public: the option `_nrt`, and the cache of a
dispatcher. So the package holds numba below its next release, and tests/tasks/test_compiled.py
checks each use.
"""

import inspect
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import config, njit
from numba.core import caching, event
from numba.core.compiler import CompileResult
from numba.extending import is_jitted
from numba.misc.appdirs import user_cache_dir

from tasks import clock, tolerances

Function = TypeVar("Function", bound=Callable[..., Any])

_BARE = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where that is possible.

    A kernel releases the GIL, so that `tasks.machine.threads` can run several at once.
    """
    compiled = njit(error_model="numpy", nogil=True, no_cfunc_wrapper=True)(function)
    compiled._cache = _Cache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A function that only kernels call, and that allocates nothing.

    It counts no references, which is slow for tuples of arrays. It has no entry from Python, which
    is slow to compile.
    """
    return cast(Function, njit(**_BARE)(function))


def inlined(function: Function) -> Function:
    """A helper that is copied into its callers, since passing its many arrays would cost more."""
    return cast(Function, njit(**_BARE, forceinline=True)(function))


@contextmanager
def interruptible() -> Iterator[None]:
    """Unwrap a Ctrl-C that lands in a kernel: numba buries it under SystemErrors."""
    try:
        yield
    except SystemError as error:
        cause = error.__cause__
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise


@contextmanager
def watched(watcher: Callable[[bool], object]) -> Iterator[None]:
    """Call `watcher(True)` when a kernel is not on disk, and `watcher(False)` once it is compiled.

    The process that compiles it may be another, for which this one waits.
    """
    before, _compiling.watcher = _compiling.watcher, watcher
    try:
        yield
    finally:
        _compiling.watcher = before


class _Cache(caching.NullCache):  # type: ignore[misc]
    """A kernel's machine code: read from any folder that has it, written to the first that can.

    numba's own cache fails on a read-only or full disk, misses a change to a helper in another
    file, and lets processes that start together all compile the same code.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._source = function, Path(inspect.getfile(function))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (found := self._load(signature, context)) is None:
            _compiling.wait_for_turn(self._source.parent)
            found = self._load(signature, context)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for file in self._files(signature, compiled.codegen):
            partial = file.with_suffix(f".{os.urandom(4).hex()}.partial")
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(self._stamp + caching.dumps(compiled._reduce()))
                partial.replace(file)
            except OSError:
                with suppress(OSError):
                    partial.unlink()
            else:
                return

    def _load(self, signature: Any, context: Any) -> Any:
        for file in self._files(signature, context.codegen()):
            with suppress(OSError, EOFError, pickle.UnpicklingError):  # absent, or cut short
                if (data := file.read_bytes()).startswith(self._stamp):
                    parts = pickle.loads(data.removeprefix(self._stamp))
                    return CompileResult._rebuild(context, *parts)
        return None

    def _files(self, signature: Any, codegen: Any) -> Iterator[Path]:
        """One name for each signature and kind of processor, since nodes may share the disk."""
        key = repr((signature, codegen.magic_tuple(), sys.version, numba.__version__))
        name = f"{self._source.stem}.{self._function.__name__}-{_digest(key)}.nbc"
        return (folder / name for folder in _folders(self._source.parent))

    @cached_property
    def _stamp(self) -> bytes:
        """A hash of the kernel's module, and of those whose helpers and tuples it imports."""
        names, unread = set(), {self._function.__module__}
        while unread:
            names.add(name := unread.pop())
            members = vars(sys.modules[name]).values()
            used = (each for each in members if is_jitted(each) or _is_record(each))
            unread |= {each.__module__ for each in used} - names
        everywhere = {__name__, tolerances.__name__}  # numba compiles constants in
        return sha256(b"".join(map(_source_of, sorted(names | everywhere)))).digest()


def _is_record(member: object) -> bool:
    return isinstance(member, type) and hasattr(member, "_fields")


@cache
def _source_of(module: str) -> bytes:
    return Path(inspect.getfile(sys.modules[module])).read_bytes()


def _digest(text: object) -> str:
    return sha256(str(text).encode()).hexdigest()[:16]


def _folders(package: Path) -> Iterator[Path]:
    """Where numba would look, and then a temporary folder that only this user can write to."""
    own = f"{package.name}-{_digest(package)}"
    yield Path(config.CACHE_DIR, own) if config.CACHE_DIR else package / "__pycache__"
    yield Path(user_cache_dir("numba", appauthor=False), own)
    with suppress(OSError, AttributeError):  # Windows has no getuid
        private = Path(tempfile.gettempdir(), f"ftfl-sweep-kernels-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if (status := private.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private / own


class _Compiling(event.Listener):  # type: ignore[misc]
    """Stops the clock while numba holds its compiler lock, to compile or to load from disk."""

    def __init__(self) -> None:
        self._state = threading.local()
        self.watcher: Callable[[bool], object] = lambda compiling: None

    def on_start(self, _: object) -> None:
        clock.pause()
        vars(self._state).setdefault("stacks", []).append(ExitStack())

    def on_end(self, _: object) -> None:
        self._state.stacks.pop().close()
        clock.resume()

    def wait_for_turn(self, package: Path) -> None:
        """Be the only process that compiles in this folder, until the kernel at hand is saved."""
        if getattr(self._state, "has_turn", False):
            return
        stack = self._state.stacks[-1]
        self.watcher(True)
        stack.callback(self.watcher, False)
        self._state.has_turn = True
        stack.callback(setattr, self._state, "has_turn", False)
        with suppress(ImportError, OSError):  # without locks, each process compiles for itself
            import fcntl

            folder = os.open(package, os.O_RDONLY)
            stack.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX)


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)
