"""Sharing a scheduler's threads evenly with other pools.

Dask serves tasks in order, so the pool with the longer calls or the deeper queue would take nearly
all the time. Instead, each pool posts in the scheduler's metadata how many calls it has in flight.
While others have any, it keeps no more in flight than its share of the threads.
"""

import math

from clusters.pool.link import Link

STALE_POLLS = 10  # A pool that has posted nothing new for this many polls has gone.


class FairShare:
    """Knows how many calls the other pools have in flight on the workers that have our code."""

    def __init__(self, link: Link, code: str) -> None:
        self._link = link
        self._board = f"ftfl-sweep pools with {code}"
        self._polls = 0
        self._in_flight = self._most_in_flight = 0
        self._latest: dict[str, tuple[int, int]] = {}  # by pool: its last poll, and ours then
        self._others: list[int] = []

    def allowance(self, threads: int) -> int | None:
        """The most calls to have in flight, or None if no other pool has any."""
        if not (others := self._others):
            return None
        even_share = math.ceil(threads / (len(others) + 1))
        return max(even_share, threads - sum(others))

    def count_in_flight(self, calls: int) -> None:
        """Take note of our own count, whenever it changes."""
        self._in_flight = calls
        self._most_in_flight = max(self._most_in_flight, calls)

    async def update(self) -> None:
        """Post our highest count since the last poll, and read the others'."""
        in_flight, self._most_in_flight = self._most_in_flight, self._in_flight
        client, owner = self._link.client, self._link.owner
        self._polls += 1
        await client.set_metadata([self._board, owner], (self._polls, in_flight))
        posts = await client.get_metadata([self._board], default={})
        for pool, (poll, _) in posts.items():
            if pool not in self._latest or self._latest[pool][0] != poll:
                self._latest[pool] = poll, self._polls
        recent = self._polls - STALE_POLLS
        live = {pool: post for pool, post in posts.items() if self._latest[pool][1] > recent}
        self._others = [calls for pool, (_, calls) in live.items() if pool != owner and calls]
        if len(live) < len(posts):
            await client.set_metadata([self._board], live)

    async def leave(self) -> None:
        await self._link.client.set_metadata([self._board, self._link.owner], (0, 0))
