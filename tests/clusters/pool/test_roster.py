"""Which workers count as silent, on a stand-in for the scheduler."""

import asyncio
import math
from types import SimpleNamespace

import pytest
from distributed.scheduler import heartbeat_interval

from clusters.pool import admission, worker
from clusters.pool.envelope import describe
from clusters.pool.roster import POLL_SECONDS, Roster


class StandIn:
    """A client whose scheduler lists this many workers, none of which beats by itself."""

    def __init__(self, count):
        self.count, self.last_seen = count, 0
        self.scheduler = SimpleNamespace(identity=self._identity)
        self.roster = Roster(SimpleNamespace(client=self, owner=""), str, str, lambda notice: None)

    async def _identity(self, n_workers):
        info = {"last_seen": self.last_seen, "status": "running", "nthreads": 1}
        info |= {"name": "name", "host": "host"}
        return {"workers": dict.fromkeys(map(str, range(self.count)), info)}

    async def run(self, function, *args, workers):
        answers = {
            worker.hardware: ("processor", 1),
            asyncio.to_thread: describe(str),
            admission.try_out: admission.TrialNews(passed=True),
        }
        return {workers[0]: answers.get(function, "host")}

    def threads_after(self, seconds):
        async def poll():
            for _ in range(math.ceil(seconds / POLL_SECONDS)):
                await self.roster.update()
                await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})  # vetting

        asyncio.run(poll())
        return self.roster.threads


@pytest.mark.parametrize(("count", "seconds"), [(1, 15), (400, 15), (3000, 80)])
def test_a_worker_is_silent_after_fifteen_seconds_or_five_of_dasks_heartbeats(count, seconds):
    cluster = StandIn(count)
    assert seconds >= 5 * heartbeat_interval(count)
    assert cluster.threads_after(seconds - 1) == count
    assert cluster.threads_after(1) == 0
    cluster.last_seen += 1
    assert cluster.threads_after(POLL_SECONDS) == count


def test_when_a_cluster_shrinks_a_worker_keeps_its_pace_until_its_next_heartbeat():
    cluster = StandIn(3000)
    assert cluster.threads_after(1) == 3000
    cluster.count = 2
    assert cluster.threads_after(30) == 2
    cluster.last_seen += 1
    assert cluster.threads_after(16) == 0
