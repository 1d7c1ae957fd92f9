"""Workers in SLURM jobs, as many as there is work for.

Dask's `adapt` waits forever for a job that has died before its worker could join, and knows
nothing of a site's limits. So we keep the count ourselves.
"""

import asyncio
import itertools
import os
import re
import time
from collections.abc import Callable

from distributed import Scheduler

from clusters.config.keys import TlsKeys
from clusters.config.settings import SlurmSettings
from clusters.errors import ClusterError
from clusters.launch import slurm_job
from clusters.launch.slurm_job import SlurmJob, SlurmRefusal
from clusters.pool.worker import Worker

ROUND_SECONDS = 0.5
IDLE_SECONDS = 10  # before a job above the minimum is given back
FIRST_PAUSE_SECONDS = 1  # between questions to SLURM, and between failing submissions
LONGEST_PAUSE_SECONDS = 30
_PAUSE_DIVISOR = 5  # the pause between questions grows by the time in the queue over this
GIVE_UP_AFTER = 3  # jobs in a row that never joined, or whose workers were sick
# sbatch has one exit code for every refusal, so only its words tell a limit from a mistake.
_SUBMIT_LIMIT = re.compile(r"(Max|Grp)Submit")
_ANY_LIMIT = "job submit limit"  # sbatch says this of a job that is too large or too long as well


class SlurmLauncher:
    """The `Launcher` for SLURM: it submits jobs that each run a worker.

    It keeps `min_jobs`, or `max_jobs` while calls are queueing, and replaces jobs that end.
    """

    def __init__(self, settings: SlurmSettings, notify: Callable[[str], object]) -> None:
        self._settings = settings
        self._notify = notify
        self._minimum = max(1, settings.min_jobs)  # only a worker can show that there is work
        self._maximum = settings.max_jobs or self._minimum
        self._job_name = f"sweep-{os.urandom(4).hex()}"
        self._worker_names = (f"{self._job_name}-{number}" for number in itertools.count())
        self._jobs: list[SlurmJob] = []
        self._maintenance: asyncio.Task[None] | None = None
        self._submitting: asyncio.Task[None] | None = None
        self._reasons: set[str] = set()
        self._failures: list[str] = []
        self._sick: set[str] = set()  # the names of the workers to replace
        self._sick_in_a_row = 0  # with no other worker leaving in between
        self._excluded: set[str] = set()  # their nodes
        self._refusal = ""
        self._pause = 0.0  # after the latest failed submission
        self._paused_until = 0.0
        self._submitted_at = 0.0
        self._asked_at = 0.0

    async def start(self, scheduler: Scheduler, keys: TlsKeys | None) -> None:
        self._scheduler, self._keys = scheduler, keys
        await self._grow(1)
        if self._failures:
            raise ClusterError(self._failures[-1])
        self._maintenance = asyncio.create_task(self._maintain_jobs())

    async def stop(self) -> None:
        self._minimum = self._maximum = 0
        if self._maintenance:
            self._maintenance.cancel()
        if self._submitting:
            await asyncio.wait([self._submitting])
        for command in await slurm_job.cancel(self._jobs):
            self._notify(f"Jobs may be left. End them with: {command}")
        if self._refusal:  # an sbatch that timed out may have submitted its job all the same
            await slurm_job.cancel_named(self._settings, self._job_name)

    def waiting_for(self, left_out: list[Worker]) -> str | None:
        if self._maintenance and self._maintenance.done():
            self._maintenance.result()
        staying = [worker for worker in left_out if worker.name not in self._sick]
        if staying and len(staying) >= len(self._scheduler.workers):
            return None
        if self._sick_in_a_row >= GIVE_UP_AFTER:
            return None
        if len(self._failures) >= GIVE_UP_AFTER and not self._jobs:
            if self._sick_in_a_row:  # No node is left beside those that we exclude.
                return None
            raise ClusterError(f"{len(self._failures)} SLURM jobs failed. {self._failures[-1]}")
        if not self._jobs:
            return f"SLURM to accept a job ({self._refusal})" if self._refusal else "SLURM"
        jobs = f"job {self._jobs[0].number}" if len(self._jobs) == 1 else f"{len(self._jobs)} jobs"
        reasons = f" ({', '.join(sorted(self._reasons))})" if self._reasons else ""
        return f"SLURM to start {jobs}{reasons}"

    def replace(self, worker: Worker) -> None:
        """Have its job cancelled, and keep later jobs off its node."""
        self._sick.add(worker.name)

    async def _maintain_jobs(self) -> None:
        while True:
            await self._drop_sick_workers()
            await self._drop_lost_workers()
            await self._drop_failed_starts()
            queueing = len(self._scheduler.tasks) > self._scheduler.total_nthreads > 0
            await self._grow(self._maximum if queueing else self._minimum)
            await self._shrink(queueing)
            await asyncio.sleep(ROUND_SECONDS)

    async def _drop_sick_workers(self) -> None:
        for job in [job for job in self._jobs if job.worker in self._sick]:
            self._excluded |= await slurm_job.nodes_of(job)
            await self._cancel(job)
            self._sick_in_a_row += 1

    async def _drop_lost_workers(self) -> None:
        """Note the workers that have joined, and cancel the jobs of those that have left again."""
        for job in list(self._jobs):
            if job.worker in self._scheduler.aliases:
                if not job.joined:
                    job.joined = True
                    self._failures = []
                    self._pause = 0
            elif job.joined:
                await self._cancel(job)
                self._sick_in_a_row = 0
                self._pause = self._paused_until = 0  # which makes room under a limit

    async def _drop_failed_starts(self) -> None:
        """Forget the jobs that ended before their worker joined, and count them as failures.

        SLURM is asked less often the longer the jobs have queued.
        """
        now = time.monotonic()
        queued = [job for job in self._jobs if not job.joined]
        time_in_queue = now - self._submitted_at
        pause = min(FIRST_PAUSE_SECONDS + time_in_queue / _PAUSE_DIVISOR, LONGEST_PAUSE_SECONDS)
        if not queued or now < self._asked_at + pause:
            return
        self._asked_at = now
        try:
            reasons = await slurm_job.listed(queued)
        except SlurmRefusal:
            return
        self._reasons = set(reasons.values()) - {"None"}
        for job in queued:
            if job not in reasons:
                self._jobs.remove(job)
                words = job.explain_failure(self._settings.logs)
                self._failures.append(f"Job {job.number} ended before its worker joined. {words}")
                self._back_off()

    async def _grow(self, wanted: int) -> None:
        while len(self._jobs) < wanted and time.monotonic() >= self._paused_until:
            self._submitting = asyncio.create_task(self._submit())
            await asyncio.shield(self._submitting)  # so that `stop` learns the job's number

    async def _shrink(self, queueing: bool) -> None:
        """Cancel idle jobs above the minimum, first those that have not started."""
        now = time.monotonic()
        working = {worker.name for worker in self._scheduler.workers.values() if worker.processing}
        for job in sorted(self._jobs, key=lambda job: job.joined):
            if queueing or job.worker in working:
                job.busy_at = now
            elif len(self._jobs) > self._minimum and now > job.busy_at + IDLE_SECONDS:
                await self._cancel(job)

    async def _submit(self) -> None:
        worker = next(self._worker_names)
        try:
            job = await slurm_job.submit(
                self._settings,
                self._job_name,
                worker,
                self._scheduler.address,
                self._keys,
                self._excluded,
            )
            self._jobs.append(job)
            self._submitted_at = time.monotonic()
        except SlurmRefusal as refusal:
            self._refused(str(refusal))

    def _refused(self, said: str) -> None:
        """A refusal is no failure while we have a job, or if it only limits the number of jobs."""
        at_limit = _SUBMIT_LIMIT.search(said) or (self._submitted_at and _ANY_LIMIT in said)
        if not self._jobs and not at_limit:
            self._failures.append(f"Cannot submit a SLURM job: {said}")
        elif self._jobs and not self._refusal:
            self._notify(
                f"SLURM takes no more jobs for now; going on with {len(self._jobs)}. {said}"
            )
        self._refusal = said
        self._back_off()

    def _back_off(self) -> None:
        """Put off the next submission, twice as long as the last time."""
        self._pause = min(2 * self._pause or FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)
        self._paused_until = time.monotonic() + self._pause

    async def _cancel(self, job: SlurmJob) -> None:
        await slurm_job.cancel([job])
        self._jobs.remove(job)
