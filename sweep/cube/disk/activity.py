"""A running sweep's sign of life: a small file beside its cube, rewritten every second.

Any machine that sees the cube can read it. A lock could not serve, since many network disks do not
share locks between machines. The file is no part of the cube, so a copy never looks alive.
"""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from sweep.cube.disk.folder import beside, resolve
from sweep.paths import Location, is_url

BEAT_SECONDS = 1.0
FRESH_SECONDS = 5.0
"""A file that is this recent, or that changes within this time, comes from a live sweep."""
_LOOK_SECONDS = 0.2
_ROLE = "activity"

Account = dict[str, Any]


class Life(StrEnum):
    """Whether the sweep that wrote a file is still there."""

    RUNNING = "running"
    SUSPENDED = "suspended"
    DEAD = "dead"


class Activity(NamedTuple):
    """What a sweep last said of itself, and whether it lives."""

    life: Life
    account: Account


class Heartbeat:
    """Writes the file, from a thread of its own so that a busy driver does not look dead."""

    def __init__(self, cube: Path) -> None:
        self.describe: Callable[[], Account] = dict
        """Says how the sweep is getting on. It is called in that thread."""
        self._file = beside(cube, _ROLE)
        self._ended = threading.Event()
        self._identity = {
            "pid": os.getpid(),
            "host": socket.gethostname(),
            "process_table": _process_table(),
            "started": time.time(),
        }

    @contextmanager
    def beating(self) -> Iterator["Heartbeat"]:
        """Keep the file current during the block. Only a sweep that is killed leaves it behind."""
        with suppress(OSError):  # It may be another user's.
            self._file.unlink()
        self._write()
        thread = threading.Thread(target=self._keep_writing, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self._ended.set()
            thread.join()
            with suppress(OSError):
                self._file.unlink()

    def _keep_writing(self) -> None:
        while not self._ended.wait(BEAT_SECONDS):
            self._write()

    def _write(self) -> None:
        account = self._identity | {"written": time.time()} | self.describe()
        # In place, since NFS clients go on seeing a file for a while after it is replaced.
        with suppress(OSError):  # A full disk is reported when results cannot be stored.
            descriptor = os.open(self._file, os.O_WRONLY | os.O_CREAT, 0o666)
            with os.fdopen(descriptor, "w") as file:
                file.write(json.dumps(account, default=str))
                file.truncate()


def read_activity(cube: Location) -> Activity | None:
    """The sweep that is writing a cube, or that was killed while it did. None if there is neither.

    To be sure that a sweep on another machine is dead takes `FRESH_SECONDS`.
    """
    if (account := _read(cube)) is None:
        return None
    if (life := _life_of_process(account)) is not None:
        return Activity(life, account)
    if abs(time.time() - account["written"]) <= FRESH_SECONDS:
        return Activity(Life.RUNNING, account)
    for _ in range(round(FRESH_SECONDS / _LOOK_SECONDS)):  # The two clocks may disagree.
        time.sleep(_LOOK_SECONDS)
        if (later := _read(cube)) is None:
            return None
        if later["written"] != account["written"]:
            return Activity(Life.RUNNING, later)
    return Activity(Life.DEAD, account)


def _life_of_process(account: Account) -> Life | None:
    """What this machine's list of processes says of the sweep, or None if it cannot tell."""
    if account["process_table"] != _process_table():
        return None
    try:
        process = psutil.Process(account["pid"])
        status, created = process.status(), process.create_time()
    except psutil.NoSuchProcess:
        # Some systems hide other users' processes, but not from a signal.
        return None if psutil.pid_exists(account["pid"]) else Life.DEAD
    except psutil.Error:
        return None
    if status == psutil.STATUS_ZOMBIE:
        return Life.DEAD
    if created > account["started"] + FRESH_SECONDS:  # The number is reused, or the clock was set.
        return None
    return Life.SUSPENDED if status == psutil.STATUS_STOPPED else Life.RUNNING


def _process_table() -> str:
    """A name that two processes share only if a process number means the same to both."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    return " ".join(parts)


def _read(cube: Location) -> Account | None:
    for _ in range(3):
        if (text := _text(cube)) is None:
            return None
        with suppress(ValueError):  # It was read in the middle of a write.
            account = json.loads(text)
            whole = isinstance(account, dict) and account.keys() >= {"process_table", "written"}
            return account if whole else None
        time.sleep(_LOOK_SECONDS)
    return None


def _text(cube: Location) -> bytes | None:
    if not is_url(cube):
        with suppress(OSError):
            return beside(resolve(cube), _ROLE).read_bytes()
        return None
    folder, _, name = str(cube).rstrip("/").rpartition("/")
    if "?" in name or name.lower().endswith((".zip", ".nc")):
        return None
    import fsspec

    with suppress(Exception):  # Each kind of server refuses in a way of its own.
        system, path = fsspec.url_to_fs(f"{folder}/{beside(Path(name), _ROLE)}")
        return bytes(system.cat_file(path))
    return None
