"""Making a cube ready for a plan: create or grow it, and mark what is to do."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.cube.format.header import Header
from sweep.cube.format.variables import FOREIGN
from sweep.cube.reading.erasure import describe_erasure
from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import has_content, keep_code, keep_content
from sweep.cube.storage.reshaping import ReshapedCube
from sweep.cube.writing.entering import derive_at_checkpoints
from sweep.planning.plan import Plan
from sweep.wording import notify
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


def prepare(plan: Plan) -> "Store":
    """Make the cube ready for a plan, and open it for writing. The caller holds its lock."""
    from sweep.cube.storage.store import Store

    store = Store.open(plan.path, writable=True) if plan.stored else None
    old = store.header if store else None
    if store and plan.starts_afresh:
        old = Header(history=store.header.history, workers_attribute=store.header.workers_attribute)
    header = plan.experiment.header(old)
    if store:
        store.clear_partial_files()
    if erased := plan.erased_runs():
        notify(describe_erasure("Erasing", erased))
    if store and not plan.starts_afresh:
        _forget(store, plan)  # before the header names the new source
    if store is None or plan.starts_afresh or store.layout != plan.layout:
        view = ReshapedCube(
            store, plan.layout, lambda indices: np.full(len(indices), not plan.starts_afresh)
        )
        with view.rebuilding(plan.path, header) as new:
            if store and store.layout.checkpoints != plan.layout.checkpoints:
                _derive_new_checkpoints(new)
            _enter(plan, new)
        return Store.open(plan.path, writable=True)
    stored = store.header
    same_code = header.sources == stored.sources and header.depends == stored.depends
    if plan.instances or header.guarantees != stored.guarantees or not same_code:
        store.write_header(header)
    _enter(plan, store)
    return store


def _enter(plan: Plan, store: "Store") -> None:
    """Put the study's files, code and pending cells into a cube that has room for them."""
    for content in plan.experiment.contents.values():
        # An earlier copy may lack what an axis needs of the file.
        if content.serves_axes or not has_content(store.path, content.fingerprint):
            keep_content(store.path, content.fingerprint, content.data)
    for name, packed in plan.experiment.user_functions.items() if plan.instances else ():
        keep_code(store.path, name, packed.digest, packed.texts)
    for key in plan.unmarked:
        plan.marked(store, key).save(store)


def _derive_new_checkpoints(store: "Store") -> None:
    for key in store.occupied():
        block = Block(store, key)
        derive_at_checkpoints(block, np.flatnonzero(block["status"]))
        block.save(store)


def _forget(store: "Store", plan: Plan) -> None:
    """Drop all results of the algorithms and measures to redo, those outside this study too."""
    redone = plan.redo.mask(store.layout.algorithms)[:, None]
    cells = {
        name: each.broadcastable(redone) if each.per_run else np.True_
        for name, each in store.layout.variables.items()
        if (each.per_run and each.measured_by != FOREIGN and redone.any())
        or each.measured_by in plan.redo.functions
    }
    statuses = [name for name in cells if store.layout.variables[name].is_status]
    if not cells:
        return
    for key in store.occupied():
        block = Block(store, key)
        for name in statuses:
            block.edit(name)[cells[name] & (block[name] != 0)] = Status.PENDING
        block.save(store)
    store.announce_sweep()
    for key in store.occupied():
        block = Block(store, key)
        for name in cells.keys() - statuses:
            np.copyto(block.edit(name), np.nan, where=cells[name])
        block.save(store)
