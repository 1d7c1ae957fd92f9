"""Sending a cube's claims to the workers, and counting what they find."""

from collections import Counter
from dataclasses import dataclass, field

import clusters
from sweep import provenance
from sweep.interrupts import interruptible
from sweep.status_line import status_line
from sweep.verifying.claims import Claims
from sweep.verifying.judging import Claim, Finding, Standing, judge
from tasks.families.own import Own

_TICK_SECONDS = 0.25


@dataclass
class Verification:
    """How many instances have each standing, and the findings on all that are not certified."""

    counts: Counter[Standing] = field(default_factory=Counter)
    findings: list[Finding] = field(default_factory=list)
    stopped_by: BaseException | None = None
    """Ctrl-C or the loss of the cluster, if that ended it early."""

    def add(self, findings: list[Finding]) -> None:
        self.counts.update(each.standing for each in findings)
        self.findings += [each for each in findings if each.standing != Standing.CERTIFIED]

    @property
    def summary(self) -> str:
        return ", ".join(f"{self.counts[standing]:,} {standing}" for standing in Standing)


def verify(
    claims: Claims, seconds: float, cluster: str | None, workers: int | None
) -> Verification:
    """Judge every claim, with `seconds` for each. A stop keeps what was found before it."""
    verification, batches = Verification(), claims.batches()
    batch = next(batches, None)  # now, so that a missing study is refused before workers start
    if batch is None:
        return verification
    try:
        with (
            interruptible(),
            status_line() as shown,
            clusters.connect(cluster, workers, shown.notify) as client,
            clusters.Pool(client, provenance.identity, shown.notify) as pool,
        ):
            while batch is not None or pool.pending:
                while batch is not None and pool.vacancies:
                    is_own = any(isinstance(claim.family, Own) for claim in batch)
                    generator = claims.source.generator[0] if is_own else None
                    pool.submit(batch, judge, batch, generator, seconds, name="verify")
                    batch = next(batches, None)
                for outcome in pool.collect(_TICK_SECONDS):
                    verification.add(_findings(outcome.tag, outcome.value, outcome.error))
                done = f"{verification.counts.total():,} of {len(claims):,}"
                waiting = f"; waiting for {pool.waiting_for}" if pool.waiting_for else ""
                shown.show(f"Checked {done}: {verification.summary}{waiting}")
    except (KeyboardInterrupt, clusters.ClusterError) as stop:
        if not verification.counts:
            raise
        verification.stopped_by = stop
    return verification


def _findings(batch: list[Claim], found: list[Finding], error: Exception | None) -> list[Finding]:
    if error is None:
        return found
    return [Finding(claim.coordinates, Standing.BOUNDED, failure=str(error)) for claim in batch]
