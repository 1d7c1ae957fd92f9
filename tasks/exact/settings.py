"""The settings of the search for an optimum."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    """What the search may use. No setting changes the optimum, only the way to it."""

    threads: int = 1
