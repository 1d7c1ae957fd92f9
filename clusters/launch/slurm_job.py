"""One SLURM job, which runs one worker, and the commands that submit, list and cancel jobs.

dask-jobqueue's jobs would not do: they join the worker's command into shell text, need keys on a
shared disk, take the first digits that sbatch prints for the job's number, and know of one cluster.
"""

import asyncio
import math
import os
import random
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from clusters import node
from clusters.config.keys import TlsKeys
from clusters.config.settings import SlurmSettings
from clusters.errors import ClusterError

COMMAND_SECONDS = 60
STAGGER = 0.1  # of the lifetime, so that jobs that start together do not all end together
_MARGIN_SECONDS = 60  # by default a worker ends so long before its job, or a tenth of a short job
_CLUSTERS = "--clusters?|-M"
# A site's banner may come first, and a wrapper may ignore --parsable.
_RECEIPT = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?\s*$", re.M)


class SlurmRefusal(ClusterError):
    """A SLURM command failed. The message is what it said."""


@dataclass(eq=False)
class SlurmJob:
    """A job that we have submitted, to run one worker."""

    worker: str  # the name under which its worker joins
    number: str
    cluster: str | None  # unless it is the login node's own
    joined: bool = False
    busy_at: float = field(default_factory=time.monotonic)

    def explain_failure(self, logs: Path | None) -> str:
        """A sentence on why the job failed, or on how to find out."""
        if logs is None:
            return 'To see why, set logs = "FOLDER" under [slurm].'
        log = logs / f"{self.number}.log"
        lines = log.read_text(errors="replace").strip().splitlines() if log.is_file() else []
        return f"{log} ends: {lines[-1]}" if lines else f"{log} is missing or empty."


async def submit(
    settings: SlurmSettings,
    name: str,
    worker: str,
    scheduler: str,
    keys: TlsKeys | None,
    excluded: Collection[str],
) -> SlurmJob:
    """Submit a job called `name`, whose worker joins `scheduler` under the name `worker`.

    It does not run on the `excluded` nodes.
    """
    # SLURM's default log is in the working folder, and a node that lacks it fails the job.
    log = f"{str(settings.logs).replace('%', '%%')}/%j.log" if settings.logs else "/dev/null"
    # SBATCH_ variables outrank a script's options, and a site's profile may set them. Only the
    # command line outranks the variables, so the user's directives are repeated there.
    directives = [word for text in settings.directives for word in shlex.split(text, comments=True)]
    command = ["sbatch", *directives, "--parsable", f"--output={log}"]
    if excluded:  # The last --exclude replaces any other.
        theirs = _directive(settings, "--exclude|-x") or os.environ.get("SBATCH_EXCLUDE")
        command.append(f"--exclude={','.join(filter(None, [theirs, *sorted(excluded)]))}")
    try:
        if settings.logs:
            settings.logs.mkdir(parents=True, exist_ok=True)
        # The script holds a key, so only its owner may read it.
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".sh") as file:
            file.write(_script(settings, name, _orders(settings, worker, scheduler, keys)))
            file.flush()
            answer = await _run(*command, file.name, unset=_overriding_variables(settings))
    except OSError as error:
        raise SlurmRefusal(str(error)) from None
    if not (receipts := _RECEIPT.findall(answer)):
        raise SlurmRefusal(f"sbatch gave no job number: {' '.join(answer.split())}")
    number, cluster = receipts[-1]
    return SlurmJob(worker, number, cluster or _directive(settings, _CLUSTERS))


async def listed(jobs: list[SlurmJob]) -> dict[SlurmJob, str]:
    """The jobs that SLURM still has, each with its reason for waiting, or "None"."""
    reasons: dict[SlurmJob, str] = {}
    for option, group in _by_cluster(jobs):
        # Not --jobs, which fails for a job that SLURM has forgotten.
        mine = ("--all", f"--user={os.getuid()}", *option)
        listing = await _run("squeue", "--noheader", "--format=%i %r", *mine)
        found = dict(re.findall(r"^(\d+) (.*)$", listing, re.MULTILINE))
        reasons |= {job: found[job.number] for job in group if job.number in found}
    return reasons


async def nodes_of(job: SlurmJob) -> set[str]:
    """SLURM's names of the nodes on which a job runs, which may differ from their host names."""
    where = (f"--jobs={job.number}", *_option(job.cluster))
    try:
        listing = await _run("squeue", "--noheader", "--format=%i %N", *where)
    except SlurmRefusal:
        return set()
    return set(re.findall(rf"^{job.number} (\S+)$", listing, re.MULTILINE))


async def cancel(jobs: list[SlurmJob]) -> list[str]:
    """Cancel by number, since a directive may rename them. Returns the commands that failed."""
    failed = []
    for option, group in _by_cluster(jobs):
        command = ["scancel", *option, *(job.number for job in group)]
        try:
            await _run(*command)
        except SlurmRefusal:
            failed.append(shlex.join(command))
    return failed


async def cancel_named(settings: SlurmSettings, name: str) -> None:
    """Cancel jobs whose numbers we never learnt."""
    cluster = _directive(settings, _CLUSTERS)
    with suppress(SlurmRefusal):
        await _run("scancel", *_option(cluster), f"--name={name}", f"--user={os.getuid()}")


def _overriding_variables(settings: SlurmSettings) -> tuple[str, ...]:
    """How the variables begin that would override our own options. The others still apply."""
    # With ARRAY_INX one job would start many workers, and with WAIT sbatch would not return.
    options = ["JOB_NAME", "TIMELIMIT", "CPUS_PER_", "ARRAY_INX", "WAIT"]
    given = {"PARTITION": settings.queue, "ACCOUNT": settings.account, "MEM_PER_": settings.memory}
    options += [option for option, value in given.items() if value]
    return tuple(f"SBATCH_{option}" for option in options)


def _option(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _by_cluster(jobs: list[SlurmJob]) -> list[tuple[list[str], list[SlurmJob]]]:
    """The jobs of each SLURM cluster, after the option that addresses that cluster."""
    return [
        (_option(name), [job for job in jobs if job.cluster == name])
        for name in dict.fromkeys(job.cluster for job in jobs)
    ]


def _directive(settings: SlurmSettings, option: str) -> str | None:
    """The value that the user's directives give to an `option`, which is a pattern."""
    values = re.findall(rf"(?:^|\s)(?:{option})[= ]*([^\s=-]\S*)", " ".join(settings.directives))
    return values[-1] if values else None


def _script(settings: SlurmSettings, name: str, orders: node.WorkerOrders) -> str:
    """The batch script. The worker's orders are its here-document."""
    # sbatch refuses --mem beside another way of asking for memory.
    memory = None if _directive(settings, "--mem-per-[cg]pu") else settings.memory
    options = [f"-J {name}"]
    if settings.queue:
        options.append(f"-p {settings.queue}")
    if settings.account:
        options.append(f"-A {settings.account}")
    options += ["-n 1", f"--cpus-per-task={settings.cores}"]
    if memory:
        options.append(f"--mem={math.ceil(memory / 2**20)}M")
    options += [f"-t {math.ceil(settings.walltime / 60)}", *settings.directives]
    python = settings.python or sys.executable
    home = "~/" if python.startswith("~/") else ""
    command = home + shlex.join([python.removeprefix(home), *node.ARGUMENTS])
    header = ["#!/usr/bin/env bash", *(f"#SBATCH {option}" for option in options)]
    start = f"exec {command} <<'ORDERS'\n{orders.line()}ORDERS\n"
    return "\n".join([*header, *settings.prologue, start])


def _orders(
    settings: SlurmSettings, worker: str, scheduler: str, keys: TlsKeys | None
) -> node.WorkerOrders:
    margin = min(_MARGIN_SECONDS, settings.walltime / 10)
    lifetime = settings.lifetime or settings.walltime - margin
    options = {"name": worker, "nthreads": settings.cores, "interface": settings.interface}
    lifetime *= random.uniform(1 - STAGGER, 1)
    return node.WorkerOrders(scheduler, keys, options | {"lifetime": lifetime})


async def _run(*command: str, unset: tuple[str, ...] = ()) -> str:
    """Run a command and return its output. Variables that start with any of `unset` are dropped."""
    unset += ("SQUEUE_", "SCANCEL_")  # the user's standing filters would hide our jobs
    try:
        done = await asyncio.to_thread(
            subprocess.run,
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env={name: value for name, value in os.environ.items() if not name.startswith(unset)},
            errors="replace",
            timeout=COMMAND_SECONDS,
            start_new_session=True,  # out of reach of Ctrl-C
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SlurmRefusal(str(error)) from None
    if done.returncode:
        raise SlurmRefusal(" ".join((done.stderr or done.stdout).split()))
    return done.stdout
