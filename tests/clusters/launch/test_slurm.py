"""SLURM's commands replaced by shell scripts. The real ones are in test_daemons.py."""

import os
import shlex
import sys

import dask.config
import psutil
import pytest

import clusters
from clusters.launch import slurm
from clusters.pool import monitor, roster
from tests.clusters.helpers import collect_until, drain

OVER_LIMIT = (
    "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; echo 'sbatch: error: Batch job "
    "submission failed: Job violates accounting/QOS policy (job submit limit, ...)' >&2; exit 1"
)
LOOPBACK = "lo0" if sys.platform == "darwin" else "lo"
SETTINGS = f'[slurm]\ncores = 3\nmemory = "1.5GB"\ninterface = "{LOOPBACK}"\n'


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Write the commands, which note their arguments and then run what is given for them."""

    def install(settings="", **bodies):
        usual = {"sbatch": "echo 7", "squeue": "echo 7 None", "scancel": ""}
        for name, body in (usual | bodies).items():
            note = f'cd {shlex.quote(str(tmp_path))}; printf "%s\\n" "$@" >> {name}.log'
            (tmp_path / name).write_text(f"#!/bin/sh\n{note}\nfor script; do :; done\n{body}\n")
            (tmp_path / name).chmod(0o755)
        (tmp_path / "cluster.toml").write_text(SETTINGS + settings)
        return tmp_path / "cluster.toml"

    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(monitor, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(roster, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(monitor, "SCHEDULER_PATIENCE", 10_000)
    monkeypatch.setattr(roster, "SILENT_POLLS", 10_000)
    monkeypatch.setattr(roster, "UNANSWERED_POLLS", 10_000)
    monkeypatch.setattr(slurm, "ROUND_SECONDS", 0.02)
    monkeypatch.setattr(slurm, "FIRST_PAUSE_SECONDS", 0.02)
    return install


@pytest.mark.slow
def test_the_job_script_starts_a_worker_over_tls_and_takes_odd_paths_as_data(site, tmp_path):
    odd = tmp_path / "a b; touch $(touch injected) injected"
    odd.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n')
    odd.chmod(0o755)
    spec = site(
        f"python = '{odd}'\nqueue = 'short'\nwalltime = '2h'\nprologue = 'export GREETING=hello'",
        sbatch='ls -l "$script" > mode; cp "$script" job; bash job > /dev/null 2>&1 & echo 7',
    )
    with clusters.connect(spec) as client, clusters.Pool(client, str) as pool:
        pool.submit("tag", os.getenv, "GREETING")
        assert drain(pool) == [("tag", "hello", None)]
        assert pool.threads == 3
        assert client.scheduler.address.startswith("tls://127.0.0.1:")
        sockets = psutil.Process().net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    directives = {"-p short", "-t 120", "--mem=1536M", "--cpus-per-task=3"}
    assert {f"#SBATCH {text}" for text in directives} <= {
        *(tmp_path / "job").read_text().split("\n")
    }
    assert (tmp_path / "mode").read_text().startswith("-rw-------")
    assert not (tmp_path / "injected").exists()


def test_a_queued_job_is_named_with_its_reason_and_cancelled_on_ctrl_c(site, tmp_path):
    with (
        pytest.raises(KeyboardInterrupt),
        clusters.connect(site(squeue="echo 7 Priority")) as client,
        clusters.Pool(client, str) as pool,
    ):
        collect_until(pool, lambda: pool.waiting_for == "SLURM to start job 7 (Priority)")
        raise KeyboardInterrupt
    assert (tmp_path / "scancel.log").read_text() == "7\n"


def test_a_refusal_by_sbatch_is_passed_on(site):
    spec = site(sbatch="echo 'invalid partition' >&2; exit 1")
    with pytest.raises(clusters.ClusterError, match="invalid partition"), clusters.connect(spec):
        pass


def test_jobs_that_never_join_end_the_wait_with_their_last_words(site):
    spec = site(
        "logs = 'logs'\nmin_jobs = 3",
        sbatch="[ -e logs/7.log ] || echo 'no module' > logs/7.log; echo 7",
        squeue="",
    )
    with (
        pytest.raises(clusters.ClusterError, match=r"SLURM jobs failed.*7\.log ends: no module"),
        clusters.connect(spec) as client,
        clusters.Pool(client, str) as pool,
    ):
        collect_until(pool, lambda: False)


def test_jobs_that_could_not_be_cancelled_are_reported(site):
    notices = []
    with clusters.connect(site(scancel="exit 1"), notify=notices.append):
        pass
    assert notices[-1].endswith("scancel 7")


@pytest.mark.slow
def test_a_limit_of_one_job_outlasts_that_jobs_lifetime(site, tmp_path):
    run = 'cp "$script" job; (bash job; rm job) > /dev/null 2>&1 & echo 7'
    spec = site(
        "min_jobs = 4\nlifetime = '2s'",
        sbatch=f"if [ -e job ]; then {OVER_LIMIT}; fi; {run}",
        squeue="[ ! -e job ] || echo 7 None",
    )
    notices, workers = [], set()
    with clusters.connect(spec, None, notices.append) as client, clusters.Pool(client, str) as pool:
        while len(workers) < 2:
            pool.submit("tag", os.getpid)
            workers.add(drain(pool)[0].value)
    assert sum("going on with 1" in notice for notice in notices) == 1


@pytest.mark.slow
def test_a_sick_node_is_given_back_and_excluded(site, tmp_path, monkeypatch):
    def trial():
        if os.environ["NODE"] == "n1":
            raise OSError("its disk is full.")

    monkeypatch.setitem(monitor.GRACE_SECONDS, roster.Standing.SICK, 0)
    spec = site(
        "directives = '--exclude=n0'",
        sbatch='case "$*" in *n0,n1*) n=2;; *) n=1;; esac; cp "$script" job$n; '
        "NODE=n$n bash job$n > /dev/null 2>&1 & echo $n",
        squeue='case "$*" in *%N*) echo 1 n1;; *) echo 1 None; echo 2 None;; esac',
    )
    with clusters.connect(spec) as client, clusters.Pool(client, str, trial=trial) as pool:
        pool.submit("tag", os.getenv, "NODE")
        assert drain(pool) == [("tag", "n2", None)]
        assert (tmp_path / "scancel.log").read_text() == "1\n"


def test_a_limit_that_other_jobs_have_filled_is_waited_out(site, tmp_path):
    spec = site(sbatch=f"[ -e room ] || {{ {OVER_LIMIT}; }}; echo 7", squeue="echo 7 Priority")
    with clusters.connect(spec) as client, clusters.Pool(client, str) as pool:
        collect_until(pool, lambda: (tmp_path / "sbatch.log").read_text().count("--parsable") > 4)
        assert "QOSMaxSubmitJobPerUserLimit" in pool.waiting_for
        (tmp_path / "room").touch()
        collect_until(pool, lambda: "job 7" in pool.waiting_for)


def test_a_job_that_is_too_long_for_the_qos_is_refused_at_once(site):
    spec = site(sbatch=OVER_LIMIT.replace("SubmitJobPerUser", "WallDurationPerJob"))
    with pytest.raises(clusters.ClusterError, match="MaxWallDuration"), clusters.connect(spec):
        pass


@pytest.mark.parametrize(
    ("directive", "answer", "cluster"),
    [
        ("--clusters=near,far", "7;far", "--clusters=far"),
        ("-M far", "7", "--clusters=far"),
        ("--job-name=mine", "7", ""),
        ("--nice", "Down on 3 May\n2026\nSubmitted batch job 7\nYou have 12 hours left", ""),
        ("--nice", "Submitted batch job 7 on cluster far", "--clusters=far"),
    ],
)
def test_a_queued_job_is_found_and_cancelled_whatever_its_name_and_cluster(
    site, tmp_path, monkeypatch, directive, answer, cluster
):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    hidden = 'case "$* $SQUEUE_PARTITION" in *--name*|*other) exit;; esac'
    spec = site(
        f"directives = '{directive}'",
        sbatch=f"echo '{answer}'",
        squeue=f'{hidden}; case "$*" in *{cluster}) echo 6 None; echo 7 Priority;; esac',
    )
    with clusters.connect(spec) as client, clusters.Pool(client, str) as pool:
        collect_until(pool, lambda: pool.waiting_for == "SLURM to start job 7 (Priority)")
    assert (tmp_path / "scancel.log").read_text().split() == [*cluster.split(), "7"]


@pytest.mark.parametrize(
    ("settings", "asked"),
    [
        ("", []),
        ("memory = '1GB'", ["--mem=1024M"]),
        ("memory = '1GB'\ndirectives = '--mem-per-cpu=2G'", ["--mem-per-cpu=2G"]),
    ],
)
def test_memory_is_asked_for_in_one_way_or_not_at_all(site, tmp_path, settings, asked):
    spec = site(sbatch='cp "$script" job; echo 7')
    spec.write_text(SETTINGS.replace('memory = "1.5GB"', settings))
    with clusters.connect(spec):
        assert [word for word in (tmp_path / "job").read_text().split() if "--mem" in word] == asked


def test_settings_meant_for_other_clusters_reach_neither_jobs_nor_scheduler(
    site, tmp_path, monkeypatch
):
    monkeypatch.setenv("SBATCH_PARTITION", "other")
    spec = site("queue = 'short'", sbatch='cp "$script" job; echo "7$SBATCH_PARTITION"')
    theirs = {"jobqueue.slurm.job-cpu": 64, "distributed.scheduler.idle-timeout": "10ms"}
    with dask.config.set(theirs), clusters.connect(spec) as client:
        assert client.cluster.scheduler.idle_timeout is None
        assert "--cpus-per-task=3\n" in (tmp_path / "job").read_text()


def test_the_files_settings_outrank_sbatchs_variables_and_the_others_apply(
    site, tmp_path, monkeypatch
):
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "JOB_NAME", "WAIT", "ARRAY_INX", "ACCOUNT"):
        monkeypatch.setenv(f"SBATCH_{name}", "1")
    directives = """directives = ["--qos=long # why", "-C 'avx2|avx512'"]"""
    with clusters.connect(site(directives, sbatch="env | grep ^SBATCH_ > left; echo 7")):
        assert (tmp_path / "left").read_text() == "SBATCH_ACCOUNT=1\n"
    arguments = (tmp_path / "sbatch.log").read_text().splitlines()
    assert arguments[:4] == ["--qos=long", "-C", "avx2|avx512", "--parsable"]


def test_a_job_whose_sbatch_gave_no_answer_is_cancelled_by_name(site, tmp_path):
    spec = site(sbatch="echo 'Socket timed out on send/recv operation' >&2; exit 1")
    with pytest.raises(clusters.ClusterError, match="timed out"), clusters.connect(spec):
        pass
    assert (tmp_path / "scancel.log").read_text().startswith("--name=sweep-")
