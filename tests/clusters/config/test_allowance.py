"""A job's share of a machine with 128 cores, in made-up cgroup trees."""

import os

import pytest

import clusters
from tasks.machine import cgroups

GB = 2**30


@pytest.fixture
def confine(tmp_path, monkeypatch):
    def write(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "HIERARCHY", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(128), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"total": 512 * GB}))
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    return write


@pytest.mark.parametrize(
    ("membership", "files", "workers"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/memory.max": "max"}, 128),
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "350000 100000"}, 4),
        ("0::/job/step", {"job/memory.max": 3 * GB}, 9),
        ("0::/", {"memory.high": GB // 10}, 1),
        (
            "3:cpu,cpuacct:/job\n2:cpuset:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": -1,
                "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
                "cpu,cpuacct/cpu.cfs_quota_us": 600000,
                "cpu,cpuacct/cpu.cfs_period_us": 100000,
            },
            6,
        ),
        ("4:memory:/job/step", {"memory/job/memory.limit_in_bytes": 3 * GB}, 9),
    ],
)
def test_the_tightest_enclosing_cgroup_counts(confine, membership, files, workers):
    confine(membership, files)
    assert clusters.local_threads(None) == workers
    assert clusters.local_threads(200) == 200


def test_affinity_and_a_slurm_job_count_where_there_is_no_cgroup(confine, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {4, 5, 6})
    assert clusters.local_threads(None) == 3
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert clusters.local_threads(None) == 2
