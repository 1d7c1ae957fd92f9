"""`--keep-as`: giving an algorithm's stored results a new name, before it is run again."""

import json
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from sweep.cube.disk.durable import replace_file
from sweep.cube.format.header import Header
from sweep.cube.format.layout import sorted_algorithms
from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import MESSAGES, parse_notes
from sweep.cube.storage.reshaping import ReshapedCube
from sweep.history import instant_entry
from sweep.planning.plan import Plan
from tasks.algorithms import BUILT_IN
from tasks.algorithms.variant import parse_label, variant_of
from tasks.errors import InputError
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store

_LABEL_OF_SOLUTION = re.compile(rb'(\t\["[0-9a-f]+", )("(?:[^"\\\n]|\\.)*")')
"""In the line of a kept solution, what stands before the label, and the label."""


class Keeping(NamedTuple):
    """The stored results that `--redo` would erase, and the names that they get instead."""

    names: dict[str, str]
    """The new name of each algorithm."""
    labels: dict[str, str]
    """The new label of each variant and repeat."""

    @classmethod
    def of(cls, plan: Plan, redo: Sequence[str], keep_as: str | Iterable[str]) -> Self:
        """Pair the new names, in order, with the stored algorithms that `redo` names."""
        new_names = [keep_as] if isinstance(keep_as, str) else list(keep_as)
        if not new_names:
            return cls({}, {})
        if plan.starts_afresh:
            raise InputError(
                "Redoing the family replaces the instances, so no result can be kept beside the "
                "new ones. Leave out --keep-as, and start a new cube."
            )
        stored = plan.stored.layout.algorithms if plan.stored else {}
        variants = {label: parse_label(label) for label in stored if label in plan.redo.labels}
        redone = {variant.base for variant in variants.values()}
        in_order = dict.fromkeys(map(_algorithm_of, redo))
        old_names = [name for name in in_order if name in redone]
        for position, name in enumerate(new_names):
            _check_new_name(name, plan, new_names[:position])
        if len(old_names) != len(new_names):
            found = " and ".join(old_names) or f"no algorithm that {plan.path} holds"
            raise InputError(
                f"Give one --keep-as for each algorithm under --redo, in the same order, as in "
                f"--redo greedy --keep-as greedy_v1. Here --redo names {found}."
            )
        names = dict(zip(old_names, new_names, strict=True))
        labels = {k: each._replace(base=names[each.base]).label for k, each in variants.items()}
        return cls(names, labels)

    def describe(self, verb: str) -> str:
        return "\n".join(f"{verb} the results of {k} as {new}." for k, new in self.names.items())

    def apply(self, plan: Plan) -> None:
        """Rebuild the cube with the new labels, in one step. The plan is then out of date."""
        store = plan.stored
        assert store
        algorithms = {self.labels.get(k, k): each for k, each in store.layout.algorithms.items()}
        layout = replace(store.layout, algorithms=sorted_algorithms(algorithms))
        header = self._header(store.header, {parse_label(label).base for label in algorithms})
        view = ReshapedCube(store, layout, old_labels={v: k for k, v in self.labels.items()})
        with view.rebuilding(store.path, header) as new:
            _withdraw_pending(new, set(self.labels.values()))
            notes = new.path / "notes"
            _relabel_messages(notes / MESSAGES, self.labels)
            for file in notes.glob("solutions/*.tsv"):
                _relabel_solutions(file, self.labels)
            for old, name in self.names.items():
                version = store.header.sources.get(old, "")[:12]
                if (source := notes / f"code/{old}-{version}.txt").exists():
                    shutil.copyfile(source, notes / f"code/{name}-{version}.txt")

    def _header(self, old: Header, remaining: set[str]) -> Header:
        """What the header records of each algorithm follows its results to the new name."""

        def renamed(facts: dict[str, Any]) -> dict[str, Any]:
            stay = {k: v for k, v in facts.items() if k in remaining or k not in self.names}
            return stay | {new: facts[k] for k, new in self.names.items() if k in facts}

        return replace(
            old,
            history=[*old.history, instant_entry(old.study, kept_as=self.names)],
            sources=renamed(old.sources),
            depends=renamed(old.depends),
            revisions=renamed(old.revisions),
            guarantees=renamed(old.guarantees),
        )


def _algorithm_of(given: str) -> str:
    """The algorithm in a word after `--redo`, which may be a label or "file.py:function"."""
    return variant_of(given if "(" in given else given.rpartition(":")[2]).base


def _check_new_name(name: str, plan: Plan, earlier: list[str]) -> None:
    study = plan.experiment.study
    if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
        raise InputError(f"--keep-as {name}: use letters, digits and _, as in greedy_v1.")
    if name in (*BUILT_IN, study.family, *study.algorithms, *plan.layout.measures, *earlier):
        raise InputError(
            f"--keep-as {name}: an algorithm, a measure or the family has that name. "
            "Choose another."
        )
    if any(parse_label(label).base == name for label in plan.layout.algorithms):
        raise InputError(
            f"{plan.path} already holds results of {name}. To resume the run that kept them, leave "
            "out --redo and --keep-as. To keep a further version, choose another name."
        )


def _withdraw_pending(store: "Store", labels: set[str]) -> None:
    """Runs that the old version never made can no longer be made, so they stop being pending."""
    kept = np.array([label in labels for label in store.layout.algorithms])[:, None]
    for key in store.occupied():
        block = Block(store, key)
        if (pending := kept & (block["run_status"] == Status.PENDING)).any():
            block.edit("run_status")[pending] = Status.NOT_REQUESTED
            block.save(store)


def _relabel_messages(file: Path, labels: Mapping[str, str]) -> None:
    if not file.exists():
        return
    notes = [
        note._replace(algorithm=labels.get(note.algorithm or "", note.algorithm))
        for note in parse_notes(file.read_bytes().splitlines())
    ]
    # The old cube shares this file by a hard link, so it is replaced and not edited.
    replace_file(file, "".join(f"\n{json.dumps(note._asdict())}" for note in notes).encode())


def _relabel_solutions(file: Path, labels: Mapping[str, str]) -> None:
    items = {json.dumps(old).encode(): json.dumps(new).encode() for old, new in labels.items()}

    def relabelled(match: re.Match[bytes]) -> bytes:
        return match[1] + items.get(match[2], match[2])

    replace_file(file, _LABEL_OF_SOLUTION.sub(relabelled, file.read_bytes()))
