"""Whether cubes may be merged, and the header of their union."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from sweep.cube.format.header import Header
from sweep.cube.format.variables import FOREIGN, gives_way
from sweep.cube.storage.checkpoints import labels_lacking_checkpoints
from sweep.cube.storage.store import Store
from sweep.planning.depends import FileHashes, changed_files, name_files
from sweep.wording import spell
from tasks.algorithms import BUILT_IN
from tasks.algorithms.variant import parse_label
from tasks.errors import InputError


def check_agreement(stores: Sequence[Store]) -> None:
    """Refuse cubes of different instances, of different code, or of checkpoints that do not fit."""
    paired = {name for store in stores for name in store.header.key("paired")}
    seen: dict[str, tuple[object, Store]] = {}
    for store in stores:
        for subject, value in _facts(store, paired):
            known, first = seen.setdefault(subject, (value, store))
            if known != value:
                shown = f": {known!r} and {value!r}" if len(repr((known, value))) < 60 else ""
                raise InputError(
                    f"{first.path} and {store.path} disagree on {subject}{shown}. They cannot be "
                    "merged: drop what differs, or run one study into both."
                )
    _joint_depends(stores)
    checkpoints = sorted({time for store in stores for time in store.layout.checkpoints})
    for store in stores:
        if labels := labels_lacking_checkpoints(store, checkpoints):
            missing = [time for time in checkpoints if time not in store.layout.checkpoints]
            raise InputError(
                f"{store.path} lacks the checkpoints {', '.join(map(spell, missing))} for its runs "
                f"of the anytime algorithm {labels[0]}, so the cubes cannot be merged. Drop those "
                "checkpoints from the other cubes, or add them to this one with --redo."
            )


def joint_header(stores: Sequence[Store]) -> Header:
    """Every source's history, each entry once, and the study that ran last."""
    headers = sorted((store.header for store in stores), key=_last_started)
    entries = {
        json.dumps(each, sort_keys=True): each for header in headers for each in header.history
    }

    def union(name: str) -> dict[str, Any]:
        return {key: value for header in headers for key, value in getattr(header, name).items()}

    workers = {tuple(each.values()): each for header in headers for each in header.workers}
    study = dict(headers[-1].study)
    if paired := {name for header in headers for name in header.key("paired")}:
        unpaired = {
            name
            for store in stores
            for name in store.layout.varied - set(store.header.key("paired"))
        }
        study["paired"] = sorted(paired - unpaired)
    return Header(
        study,
        sorted(entries.values(), key=lambda entry: entry.get("started", "")),
        sources=union("sources"),
        files=union("files"),
        sizes=union("sizes"),
        revisions=union("revisions"),
        guarantees=union("guarantees"),
        family=union("family"),
        depends=_joint_depends(stores),
        format_version=max(header.format_version for header in headers),
        workers=list(workers.values()),
    )


def _joint_depends(stores: Sequence[Store]) -> dict[str, FileHashes]:
    """The files that each function depends on. Refuses cubes that had different versions of one."""
    joint: dict[str, FileHashes] = {}
    for store in stores:
        for function, hashes in store.header.depends.items():
            if changed := changed_files(joint.get(function, {}), hashes):
                raise InputError(
                    f"{store.path} and an earlier cube disagree on {name_files(changed)}, on which "
                    f"{function} depends. They cannot be merged: drop {function} from one of them, "
                    "or run one study into both."
                )
            joint[function] = joint.get(function, {}) | hashes
    return joint


def _last_started(header: Header) -> str:
    return max((entry.get("started", "") for entry in header.history), default="")


def _facts(store: Store, paired: set[str]) -> Iterator[tuple[str, object]]:
    """What a cube must share with the others: each subject, and the cube's value for it."""
    header = store.header
    layout = store.layout
    yield "the seed", header.key("seed")
    yield "the clock", header.key("clock")
    yield "the family", layout.family.name
    for name, digest in header.sources.items():
        yield f"the code of {name}", digest
    yield "the family's parameters", header.family
    for name in paired & layout.varied:
        yield f"whether {name} is paired", name in header.key("paired")
    for name, fingerprint in header.files.items():
        yield f"the fingerprint of {name}", fingerprint
    for name in {parse_label(label).base for label in layout.algorithms} & BUILT_IN.keys():
        yield f"the revision of {name}", header.revisions.get(name, 1)
    for name, variable in layout.variables.items():
        if variable.measured_by != FOREIGN and not gives_way(name, variable):
            yield f"whose measure {name} is", variable.measured_by
