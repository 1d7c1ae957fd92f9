"""Reading Linux's control groups, by which containers and batch systems limit a process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MEMBERSHIP = Path("/proc/self/cgroup")
HIERARCHY = Path("/sys/fs/cgroup")
MEMORY_LIMITS = "memory.max", "memory.high", "memory.limit_in_bytes"
"""The files that hold a group's limit on memory: two of version 2, and one of version 1."""


def enclosing(controller: str) -> Iterator[Path]:
    """This process's cgroup and all that enclose it, in version 1 or 2."""
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (HIERARCHY / controllers / group for group in (own, *own.parents))


def numbers_in(group: Path, *files: str) -> list[int]:
    """The numbers in those of a cgroup's files that exist, less "max" and -1 for no limit."""
    words = []
    for file in files:
        with suppress(OSError):
            words += (group / file).read_text().split()
    return [int(word) for word in words if word.isdigit()]


def free_memory() -> Iterator[int]:
    """For each limit on this process's cgroups, the bytes that are left under it."""
    for group in enclosing("memory"):
        if limits := numbers_in(group, *MEMORY_LIMITS):
            used = sum(numbers_in(group, "memory.current", "memory.usage_in_bytes"))
            yield min(limits) - max(used - _cached_files(group), 0)


def _cached_files(group: Path) -> int:
    """The bytes of files that count as used, but that the kernel gives up when memory is needed."""
    try:
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
    except (OSError, ValueError):
        return 0
    # In version 1, only the counts named "total" include the groups within this one.
    names = "active_file", "inactive_file"
    return sum(int(counts.get(f"total_{name}", counts.get(name, 0))) for name in names)
