"""The trial by which a worker earns a sweep's work.

Its solver process must load the solver, solve a tiny instance, and find the driver's version of
each file under `depends`.
"""

import glob
import hashlib
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import clusters
from clusters import isolation
from sweep.paths import at_home

if TYPE_CHECKING:
    from clusters.isolation import Channel

STALLED_SECONDS = 30.0
"""A solver process that uses no processor time for this long is hung."""
LONGEST_SECONDS = 1800.0
_LOOK_SECONDS = 1.0
_WORKING_SECONDS = 0.005  # of processor time between two looks; looking itself takes far less


class Unfit(Exception):
    """A worker has failed its trial. The message is the reason, and follows "gets no work:"."""


@dataclass(frozen=True)
class Trial:
    """What a worker must show that it can do. Calling this on the worker runs the trial."""

    solver: str
    depends: Mapping[str, Mapping[str, str]]
    """For each path or glob, the SHA-256 of each of the driver's files."""
    folder: Path
    """The study's folder on the driver, which a worker with a shared disk also sees."""

    def __call__(self) -> None:
        try:
            isolation.call(_try, self, on_message=clusters.report)
        except Unfit:
            raise
        except isolation.TimedOut as error:
            raise Unfit(f"its solver process hangs while it starts{_place(error)}.") from None
        except isolation.Crashed as error:
            raise Unfit(f"its solver process crashed. {error}") from None
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise Unfit(f"it cannot solve a tiny instance. {cause}") from None


def preload(channel: "Channel", solver: str) -> None:
    """Load the solver before its trial. Compiling is left to the trial, which tells the user."""
    from tasks import compiled
    from tasks.evaluation.warm import warm_up

    class NotCompiled(Exception):
        pass

    def refuse(compiling: bool) -> None:
        if compiling:
            raise NotCompiled

    with suppress(NotCompiled), compiled.watched(refuse):
        warm_up(solver)


def _try(channel: "Channel", trial: Trial) -> None:
    """The trial's steps, in the solver process."""
    with _Watchdog(channel).watching() as watchdog:
        for pattern, hashes in trial.depends.items():
            check_copies(pattern, hashes, trial.folder)
        from tasks import compiled
        from tasks.evaluation.warm import warm_up

        with compiled.watched(watchdog.set_compiling):
            warm_up(trial.solver)


class _Watchdog:
    """Extends the process's time limit for as long as it is getting somewhere.

    No fixed limit would do: a first start compiles, and many processes may share a slow disk.
    """

    def __init__(self, channel: "Channel") -> None:
        self._channel = channel
        self._compiling = False  # or waiting while another process compiles
        self._ended = threading.Event()

    def set_compiling(self, compiling: bool) -> None:
        self._compiling = compiling

    @contextmanager
    def watching(self) -> Iterator["_Watchdog"]:
        self._channel.limit(STALLED_SECONDS)
        thread = threading.Thread(target=self._watch, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self._ended.set()
            thread.join()

    def _watch(self) -> None:
        used = time.process_time()
        for _ in range(round(LONGEST_SECONDS / _LOOK_SECONDS)):
            if self._ended.wait(_LOOK_SECONDS):
                return
            before, used = used, time.process_time()
            if self._compiling or used - before > _WORKING_SECONDS:
                self._channel.limit(STALLED_SECONDS)
                self._channel.send(f"the solver to {'compile' if self._compiling else 'load'}")


def check_copies(pattern: str, hashes: Mapping[str, str], folder: Path) -> None:
    """Raise `Unfit` unless this machine has the driver's files for a path or glob.

    The user's code may look in the working folder, or in the study's. So the files must be in one
    of the two, and neither may hold other versions.
    """
    wanted = {(Path(name).name, digest) for name, digest in hashes.items()}
    names = {name for name, _ in wanted}
    roots = list(dict.fromkeys([Path.cwd(), folder]))
    places = [_matches(pattern, root) for root in roots]
    places = [files for files in places if names.intersection(file.name for file in files)]
    remedy = "Copy the driver's there."
    if wanted and not places:
        where = "" if at_home(pattern).is_absolute() else f" in {' or '.join(map(str, roots))}"
        raise Unfit(f"it has no {pattern}{where}, which the study depends on. {remedy}")
    for files in places:
        for file in files:
            if file.name not in names:
                raise Unfit(f"it has {file}, which matches {pattern} but is not on the driver.")
            if (file.name, _digest(file)) not in wanted:
                raise Unfit(f"its {file}, which the study depends on, differs. {remedy}")
        if len(files) < len(hashes):
            lacking = min(names - {file.name for file in files}, default="a file")
            raise Unfit(f"it lacks {lacking} of {pattern}, which the study depends on. {remedy}")


def _matches(pattern: str, root: Path) -> list[Path]:
    path = at_home(pattern)
    if (root / path).is_file():
        return [root / path]
    found = sorted(glob.glob(str(path), root_dir=root, recursive=True))  # noqa: PTH207
    kept = (root / name for name in found if "__pycache__" not in Path(name).parts)
    return [file for file in kept if file.is_file()]


def _digest(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise Unfit(f"it cannot read {file}: {error.strerror}.") from None


def _place(error: isolation.TimedOut) -> str:
    """Where a process was stopped, from the stack that Python printed, innermost frame first."""
    frames = [line.strip() for line in str(error).splitlines() if line.startswith('  File "')]
    outside_importlib = [frame for frame in frames if '"<frozen' not in frame]
    return f", at {outside_importlib[0].removeprefix('File ')}" if outside_importlib else ""
