"""Whether a study's results would belong beside those that a cube holds."""

from collections.abc import Collection, Iterable, Iterator
from itertools import count
from typing import TYPE_CHECKING, Any

from sweep.cube.format.coordinates import KEYWORDS, RESERVED_NAMES, coordinate_names
from sweep.cube.format.header import Header
from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import AT_CHECKPOINTS, FOREIGN, gives_way
from sweep.cube.storage.checkpoints import labels_lacking_checkpoints
from sweep.cube.storage.notes import has_code
from sweep.planning.depends import changed_files, name_files
from sweep.planning.experiment import Experiment
from sweep.planning.trial import draws_the_same
from sweep.wording import OTHER_PROCESSOR, notify, spell
from tasks.algorithms import BUILT_IN
from tasks.algorithms.variant import parse_label
from tasks.errors import InputError
from tasks.evaluation.measures import BREAKDOWN

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


_EFFECTS = {
    "solver": "Optima are the same, but times differ, and so can the algorithms that use the LP.",
    "time_limit": "An anytime algorithm does better with more time, under the same label.",
}


def check_fit(experiment: Experiment, store: "Store", redo: Collection[str]) -> None:
    """Refuse a cube of other instances, or of other versions of the code."""
    old, path = store.header, store.path
    if differences := list(_differences(experiment, store)):
        raise InputError(
            f"{path} has {', and '.join(differences)}. "
            "Change the study back, or give it a cube of its own."
        )
    contents = experiment.contents.items()
    if files := [
        name for name, new in contents if old.files.get(name, new.fingerprint) != new.fingerprint
    ]:
        raise InputError(
            f"The instance in {', '.join(files)} has changed since {path} was made. Restore "
            "the file and the options for reading it, give the new version another name, "
            f"or start a new cube. {OTHER_PROCESSOR}"
        )
    if experiment.study.family in redo:
        return
    _check_kinds_of_measure(experiment, store)
    edited = list(dict.fromkeys(_edited(experiment, store)))
    if not_redone := [k for k in edited if k not in redo]:
        if experiment.study.family in edited:
            edited = [experiment.study.family]  # which takes every result with it
        raise InputError(
            f"{_what_changed(experiment, old, not_redone)} since its results went into "
            f"{path}. To replace them, add {' '.join(f'--redo {name}' for name in edited)} "
            f"(in Python, redo={edited}). To keep both versions, "
            f"{_how_to_keep_both(experiment, store, edited)}."
        )


def _how_to_keep_both(experiment: Experiment, store: "Store", edited: list[str]) -> str:
    if experiment.study.family in edited:
        return "start a new cube"
    stored = {parse_label(label).base for label in store.layout.algorithms}
    taken = stored | experiment.study.algorithms.keys()
    names = [
        next(name for k in count(1) if (name := f"{algorithm}_v{k}") not in taken)
        for algorithm in edited
        if algorithm in stored
    ]
    if not names:
        return "rename the function"
    flags = " ".join(f"--keep-as {name}" for name in names)
    return f"also add {flags} (keep_as={names[0] if len(names) == 1 else names!r})"


def _check_kinds_of_measure(experiment: Experiment, store: "Store") -> None:
    """Refuse a measure that would give other variables than the cube has under its name."""
    settings = experiment.settings
    for name, status in store.layout.measures.items():
        differs = bool(store.layout.variables[status].of_solutions) != (
            name in settings.of_solutions
        )
        if name == BREAKDOWN:  # which may be the built-in one or the user's
            differs |= (name in store.header.sources) != (name in settings.user_functions)
        if differs and name in settings.measures:
            raise InputError(
                f"{store.path} has another kind of measure called {name}. Rename yours, or remove "
                f"that one first: sweep drop {store.path} measure={name}"
            )


def check_checkpoints(experiment: Experiment, store: "Store", redone: Collection[str]) -> None:
    """Refuse new checkpoints while the cube would keep anytime runs that have no cost at them."""
    wanted = experiment.study.checkpoints
    labels = [label for label in labels_lacking_checkpoints(store, wanted) if label not in redone]
    if not labels:
        return
    names = list(dict.fromkeys(parse_label(label).base for label in labels))
    new = [time for time in wanted if time not in store.layout.checkpoints]
    remedies = [
        f"add --redo {name}"
        if name in experiment.study.algorithms
        else f"run `sweep drop {store.path} algorithm={name}`"
        for name in names
    ]
    raise InputError(
        f"The checkpoints {', '.join(map(spell, new))} are new to {store.path}, so it has no costs "
        f"at them for its anytime runs of {' and '.join(names)}. To give up those runs, "
        f"{' and '.join(remedies)}. To keep them, change checkpoints back, or start a new cube."
    )


def solutions_not_kept(lacking: dict[str, set[str]], cube: object) -> InputError:
    """The error for measures that need solutions which the cube lacks, by what `--redo` takes."""
    names = sorted(set().union(*lacking.values()))
    whose = ", ".join("the optimum" if name == "optimum" else name for name in names)
    return InputError(
        f"The measure {' and '.join(lacking)} needs solutions that {cube} has not kept: those of "
        f"{whose}. To find them again, add {' '.join(f'--redo {name}' for name in names)} (in "
        f"Python, redo={names}). With keep_solutions = true, a later measure needs no new runs."
    )


def warn_of_other_settings(experiment: Experiment, store: "Store") -> None:
    keys = ["solver"]
    if experiment.ask_for_time_limit or "best_seconds" in store.layout.variables:
        keys.append("time_limit")
    warn_of_mixture(
        store.path, [*store.header.history, {"study": experiment.study.to_dict()}], keys
    )


def warn_of_mixture(cube: object, history: list[dict[str, Any]], keys: list[str]) -> None:
    """Say so if the studies that have computed a cube's results differ in some keys."""
    studies = [entry.get("study", {}) for entry in history if entry.get("instances") != 0]
    for key in keys:
        if len(values := {spell(study[key]) for study in studies if key in study}) > 1:
            notify(
                f"Warning: {cube} will hold results from {key} = {' and '.join(sorted(values))}. "
                f"{_EFFECTS[key]} To keep them apart, start a new cube, or use --redo."
            )


def warn_of_moved_parts(experiment: Experiment, store: "Store") -> None:
    earlier = [entry["study"]["grid"] for entry in store.header.history if "part" in entry]
    if earlier and earlier[-1] != experiment.study.to_dict()["grid"]:
        notify(
            f"Warning: the grid has changed since {store.path} was run as a part, so this part now "
            "has instances that other parts may hold already. To spare that work, merge the parts "
            "and start each from a copy of the merged cube."
        )


def check_names(layout: CubeLayout, foreign: Iterable[str]) -> None:
    """Refuse axes, parameters and measures that would share a name in the cube.

    `foreign` names the arrays that other programs have added to it.
    """
    variants = [parse_label(label) for label in layout.algorithms]
    used = {name.casefold(): "a name that every cube reserves" for name in RESERVED_NAMES}
    if layout.checkpoints:
        used |= dict.fromkeys(["checkpoint", *AT_CHECKPOINTS], "a name that checkpoints need")
    used |= {name.casefold(): "an array of another program" for name in foreign}
    claims = {
        "a measure": {*(k for k, v in layout.variables.items() if v.measured_by), *layout.measures},
        "an axis of the grid": set(layout.axes),
        "a parameter of an algorithm": {name for each in variants for name in each.parameters},
    }
    for role, names in claims.items():
        for name in sorted(names):
            other = used.get(name.casefold())
            if name.startswith("_") or (role == "an axis of the grid" and name in KEYWORDS):
                other = "what xarray, Zarr or load_instance use for themselves"
            if other:
                raise InputError(f"{name!r}, {role}, clashes with {other}. Rename it.")
            used[name.casefold()] = role
    for name in layout.measures.keys() & layout.variables.keys():
        if (owner := layout.variables[name].measured_by) != name:
            raise InputError(f"{name!r}, a measure, clashes with one of {owner}. Rename it.")
    if shared := layout.measures.keys() & {each.base for each in variants}:
        raise InputError(
            f"{min(shared)!r}, a measure, clashes with an algorithm in the cube. Rename it."
        )


def owners_of_names(layout: CubeLayout, foreign: Iterable[str]) -> dict[str, str]:
    """What `Names` needs to judge the measures that workers come upon."""
    variables = {k: v for k, v in layout.variables.items() if not gives_way(k, v)}
    taken = dict.fromkeys([*RESERVED_NAMES, *coordinate_names(layout), *foreign, *variables], "")
    measures = {
        k: v.measured_by
        for k, v in variables.items()
        if v.measured_by != FOREIGN and not v.is_status
    }
    return taken | {name: name for name in layout.measures} | measures


def _differences(experiment: Experiment, store: "Store") -> Iterator[str]:
    """The keys by which the study would draw or time instances otherwise than the cube has."""
    study, family = experiment.study, store.layout.family
    if (seed := store.header.key("seed")) != study.seed:
        yield f"seed = {seed!r} where the study has {study.seed!r}"
    if (clock := store.header.key("clock")) != study.clock:
        yield f"clock = {clock!r} where the study has {study.clock!r}"
    if family.name != study.family:
        yield f"family = {family.name!r} where the study has {study.family!r}"
        return
    paired = store.header.key("paired")
    named = {name for grid in study.grids for name in grid.named}
    newly_paired = set(study.paired) - set(paired)
    no_longer_paired = (set(paired) & named) - set(study.paired)
    # Pairing changes no instance that has the parameter at its default.
    if store.layout.varied & (newly_paired | no_longer_paired):
        yield f"paired = {list(paired)} where the study has {list(study.paired)}"


def _what_changed(experiment: Experiment, old: Header, functions: list[str]) -> str:
    """The start of a sentence about some edited functions."""
    names = " and ".join(functions)
    files = {
        file
        for name in functions
        for file in changed_files(old.depends.get(name, {}), experiment.depends_of(name))
    }
    if files:
        return f"What {names} depends on has changed ({name_files(sorted(files))})"
    if functions[0] in BUILT_IN:
        return f"The revision of the built-in {names} has changed"
    return f"The source of {names} has changed"


def _edited(experiment: Experiment, store: "Store") -> Iterator[str]:
    """The functions whose stored results come from another version than the study has."""
    old = store.header
    for name, packed in experiment.user_functions.items():
        same_source = name not in old.sources or packed.is_unchanged(old.sources[name])
        changed = changed_files(old.depends.get(name, {}), experiment.depends_of(name))
        if same_source and not changed:
            continue
        if name == experiment.study.family:  # redoing it erases all, so compare its draws
            notify(
                f"{_what_changed(experiment, old, [name])}. "
                "Drawing the cube's instances to compare them."
            )
            if draws_the_same(experiment.settings, experiment.grids[0].family, store):
                continue
        yield name
    # Before cubes kept code, a parameter called time_limit was left at its default.
    yield from (
        k for k in experiment.ask_for_time_limit & old.sources.keys() if not has_code(store.path, k)
    )
    stored = {parse_label(label).base for label in store.layout.algorithms}
    for name in sorted(stored & experiment.study.algorithms.keys() & BUILT_IN.keys()):
        if old.revisions.get(name, 1) != BUILT_IN[name].revision:
            yield name
