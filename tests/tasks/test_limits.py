"""The free memory, under made-up cgroups and a real `ulimit`."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from tasks.machine import cgroups
from tasks.model.limits import check_free_memory, free_memory

GB = 2**30


@pytest.fixture
def confine(tmp_path, monkeypatch):
    def write(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "HIERARCHY", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=64 * GB))
    monkeypatch.setattr("resource.getrlimit", lambda kind: (-1, -1))
    return write


@pytest.mark.parametrize(
    ("membership", "files", "free"),
    [
        ("0::/job", {"job/memory.max": "max", "job/memory.current": GB}, 64),
        ("0::/job/step", {"job/memory.max": 8 * GB, "job/memory.current": 3 * GB}, 5),
        ("0::/job", {"job/memory.high": 2 * GB, "job/memory.current": 3 * GB}, 0),
        (
            "0::/",
            {
                "memory.max": 8 * GB,
                "memory.current": 7 * GB,
                "memory.stat": f"anon {GB}\nactive_file {2 * GB}\ninactive_file {4 * GB}",
            },
            7,
        ),
        (
            "4:memory:/job",
            {
                "memory/job/memory.limit_in_bytes": 8 * GB,
                "memory/job/memory.usage_in_bytes": 6 * GB,
                "memory/job/memory.stat": f"inactive_file 0\ntotal_inactive_file {GB}",
            },
            3,
        ),
    ],
)
def test_cgroups_limit_the_free_memory(membership, files, free, confine):
    confine(membership, files)
    assert free_memory() == free * GB


def test_too_large_an_allocation_is_refused_with_both_sizes(confine):
    confine("0::/", {"memory.max": 10**9})
    check_free_memory(10**9)
    with pytest.raises(MemoryError, match=r"needs 2\.0 GB, but 1\.0 GB"):
        check_free_memory(2 * 10**9)


@pytest.mark.parametrize("kind", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_ulimit_limits_the_free_memory(kind):
    program = (
        f"import resource, tasks.model.limits; resource.setrlimit(resource.{kind}, ({GB}, {GB}));"
        "print(tasks.model.limits.free_memory())"
    )
    assert 0 < int(subprocess.check_output([sys.executable, "-c", program])) < GB
