"""What the names after `--redo` stand for."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from sweep.planning.experiment import Experiment
from tasks.algorithms.variant import matching_labels, parse_label, split_step
from tasks.arrays import Mask
from tasks.errors import InputError, suggestion


class Redo(NamedTuple):
    """The results that a run is to erase and compute again."""

    labels: frozenset[str]
    """Of algorithms, in the study or only in the cube."""
    functions: frozenset[str]
    """The algorithms, measures and family of which no result stays, so their code may change."""
    optimum: bool
    """Whether each instance is solved again, to check the stored optimum and bounds."""

    @classmethod
    def of(cls, names: Iterable[str], experiment: Experiment, stored: Iterable[str]) -> Self:
        """`stored` are the labels in the cube. Each name must stand for something in the study."""
        runs = experiment.settings.runs
        other_functions = experiment.user_functions.keys() - {run.base for run in runs}
        in_study = {run.algorithm for run in runs} | other_functions
        known = in_study.union(stored)
        chosen: set[str] = set()
        optimum = False
        for given in [names] if isinstance(names, str) else names:
            name, step = split_step(given if "(" in given else given.rpartition(":")[2])
            if step is not None:
                raise InputError(f"--redo replaces every step. Write --redo {name}.")
            found = matching_labels(name, known)
            if name == "optimum" and not found:
                optimum = True
            elif in_study.isdisjoint(found):
                raise _unknown(name, in_study)
            chosen.update(found)
        touched = {parse_label(label).base for label in chosen}
        kept = {parse_label(label).base for label in known - chosen}
        return cls(frozenset(chosen - other_functions), frozenset(touched - kept), optimum)

    def mask(self, labels: Iterable[str]) -> Mask:
        return np.array([label in self.labels for label in labels], bool)


def _unknown(name: str, in_study: Iterable[str]) -> InputError:
    variants = [parse_label(label).without_repeat for label in in_study]
    like = {each.label if "(" in name else each.base for each in variants}
    return InputError(
        f"--redo {name}: the study has no such algorithm. {suggestion(name, sorted(like))}"
    )
