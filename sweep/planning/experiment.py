"""A study made ready to run: its code loaded, its variants listed, and its files read."""

import copy
import inspect
import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import chain

from sweep import user_code
from sweep.cube.format.header import FORMAT_VERSION, Header
from sweep.cube.format.layout import CubeLayout, Traits, sorted_algorithms, sorted_axes
from sweep.cube.format.variables import AT_CHECKPOINTS, OPTIONAL, VARIABLES, measure_status
from sweep.planning.depends import (
    FileHashes,
    changed_files,
    hash_files,
    hashes_to_store,
    name_files,
    patterns_for,
)
from sweep.planning.files import read_content
from sweep.planning.trial import refusals
from sweep.study.entries import AlgorithmEntry
from sweep.study.grid import Grid
from sweep.study.keys import BUILT_IN_MEASURES
from sweep.study.study import Study
from sweep.wording import counted, notify
from sweep.worker.batch import SweepSettings
from tasks.algorithms import BUILT_IN, form
from tasks.algorithms.variant import parse_label
from tasks.errors import InputError
from tasks.evaluation.measures import BREAKDOWN
from tasks.evaluation.protocol import Run
from tasks.families import Family, own
from tasks.families.files import Content, Files
from tasks.parameter import Point

_WITHOUT_CONDITIONS = {"ss", "jv", "ssjv", "rr", "jv-2013", "local"}
"""A study of only these algorithms does not record the conditions of guarantees unasked.

They are the algorithms of the first release, whose cubes would otherwise all have work to do.
A new algorithm does not belong here.
"""
_WITHOUT_SIZES = ("square", "uniform", "files", "leasing")
"""The families whose axes or files give the numbers of facilities and clients."""


class Experiment:
    """A study with all that it names loaded and checked, so that it can run anywhere.

    A `Study` only holds the keys. Its experiment has packed the user's functions, read the
    instance files and listed the runs. From these it gives the settings for workers, and the
    layout and header of a cube. It knows no stored cube: `Plan` compares it with one.
    """

    def __init__(self, study: Study) -> None:
        self.contents = _read_files(study)
        """The instance in each file of the family "files"."""
        self.study = study = _fitted_to_files(study, self.contents)
        self.user_functions: dict[str, user_code.PackedFunction] = {}
        """The user's family, algorithms and measures, by name."""
        self.ask_for_time_limit: set[str] = set()
        """The algorithms that ask for `time_limit`."""
        self.anytime: set[str] = set()
        """The user's algorithms that yield their answers."""
        self._family = study.grids[0].family
        self._traits: dict[str, Traits] = {}
        self._measures: dict[str, bool] = {}  # whether each needs the relaxation
        self._of_solutions: list[str] = []  # the measures that take a solution
        self._patterns: dict[str, list[str]] = {}  # by function, what it has under depends
        self._warned_of_defaults: set[tuple[str, str]] = set()  # by function and parameter
        self._at = lru_cache(maxsize=4096)(self._family_at)
        with study.origin.blaming():
            if study.generator:
                self._load(study.family, study.generator)
            for entry in study.entries:
                self._add_algorithm(entry)
            self._add_measures()
        with study.origin.blaming("depends"):
            patterns = dict.fromkeys(chain(study.depends, *self._patterns.values()))
            self.depends = hash_files(patterns, study.origin.folder)
            """The files on which any function depends."""
        self.settings = self._settings()
        self.grids = [self._checked(grid, number) for number, grid in enumerate(study.grids, 1)]

    def family(self, point: Point) -> Family:
        """The family at a point, able to draw on any machine."""
        return self._at(*point.items())

    def depends_of(self, function: str) -> FileHashes:
        return {pattern: self.depends[pattern] for pattern in self._patterns.get(function, ())}

    def layout(self, further_axes: Iterable[str] = ()) -> CubeLayout:
        """The least layout that holds this study, and has some further axes."""
        names = {name for grid in self.grids for name in grid.named}.union(further_axes)
        values = {name: [v for g in self.grids for v in g.columns.values[name]] for name in names}
        sizes = ("facility_count", "client_count") if self.settings.records_size else ()
        return CubeLayout(
            self._family,
            sorted_axes(self._family, values),
            max(grid.replicates for grid in self.grids),
            sorted_algorithms(self._traits),
            self.study.steps,
            VARIABLES
            | {name: OPTIONAL[name] for name in sizes}
            | (AT_CHECKPOINTS if self.study.checkpoints else {})
            | dict(measure_status(name, name in self._of_solutions) for name in self._measures),
            checkpoints=self.study.checkpoints,
        )

    def header(self, stored: Header | None) -> Header:
        """What the cube's header becomes when this study is added to it."""
        old, study = stored or Header(), self.study
        keys = study.to_dict()
        named = {name for grid in self.grids for name in grid.named}
        if paired := {*study.paired, *(name for name in old.key("paired") if name not in named)}:
            keys["paired"] = sorted(paired)
        declared = {
            each.base: each.guarantee for each in study.entries if each.guarantee is not None
        }
        guarantees = {k: v for k, v in old.guarantees.items() if k not in study.algorithms}
        depends = {
            name: hashes_to_store(old.depends.get(name, {}), self.depends_of(name))
            for name in self.user_functions
            if self.depends_of(name)
        }
        return replace(
            old,
            format_version=FORMAT_VERSION,
            study=keys,
            sources=old.sources
            | {name: packed.digest for name, packed in self.user_functions.items()},
            files=old.files | {name: each.fingerprint for name, each in self.contents.items()},
            sizes=old.sizes | {name: list(each.size) for name, each in self.contents.items()},
            revisions=old.revisions
            | {k: BUILT_IN[k].revision for k in study.algorithms if k in BUILT_IN},
            guarantees=guarantees | declared,
            family=own.description_of(self._family),
            depends=old.depends | depends,
        )

    def warn_of_edits_since_start(self) -> None:
        """Workers read the files under `depends` as they go, so an edit meanwhile mixes results."""
        try:
            now = hash_files(self.depends, self.study.origin.folder)
        except InputError as error:
            notify(f"Warning: a file under depends has gone since the sweep began. {error}")
            return
        if changed := changed_files(self.depends, now):
            notify(
                f"Warning: {name_files(changed)} changed while the sweep ran, so its results may "
                "come from either version. To replace them, run it again with --redo."
            )

    def _family_at(self, *point: tuple[str, object]) -> Family:
        family = self._family.from_point(dict(point))
        return family.holding(self.contents[family.file]) if isinstance(family, Files) else family

    def _load(self, name: str, given: user_code.Given) -> user_code.Function:
        self.user_functions[name], function = user_code.pack(given, self.study.origin.folder)
        self._patterns[name] = patterns_for(name, function, self.study)
        return function

    def _add_algorithm(self, entry: AlgorithmEntry) -> None:
        if entry.base in BUILT_IN:
            asked = frozenset(BUILT_IN[entry.base].asks)
            variants = list(entry.variants(BUILT_IN[entry.base].parameters))
        else:
            function = self._load(entry.base, entry.given)
            if inspect.isgeneratorfunction(inspect.unwrap(function)):
                self.anytime.add(entry.base)
            asked = form.wants(function)
            variants = list(entry.variants(form.parameters(function)))
            given = entry.axes(form.parameters(function)).keys() - {"time_limit"}
            form.check_call(function, given | self._axes_for(entry.base, function, given))
        if "time_limit" in asked:
            self.ask_for_time_limit.add(entry.base)
        traits = Traits("step" in asked, "relaxation" in asked)
        self._traits |= {variant.label: traits for variant in variants}

    def _axes_for(
        self, name: str, function: user_code.Function, given: Collection[str] = ()
    ) -> set[str]:
        """The parameters of a user's function that get an axis's value. A variant sets `given`.

        One that is named like an axis and has a default keeps it, which earns a warning.
        """
        named = {"replicate", *(axis for grid in self.study.grids for axis in grid.named)}
        known = self._family.parameters()
        with_a_value = named | {axis for axis in known if known[axis].default is not None}
        own = form.parameters(function).keys() - given
        for axis in sorted((own - form.required(function)) & named):
            if (name, axis) not in self._warned_of_defaults:
                self._warned_of_defaults.add((name, axis))
                notify(
                    f"Warning: the parameter {axis} of {name} keeps its default, though {axis} is "
                    "also an axis. To receive the axis's value, remove the default."
                )
        return own & form.required(function) & with_a_value

    def _add_measures(self) -> None:
        for name, given in self.study.measures.items():
            asked: frozenset[str] = frozenset()
            if given not in BUILT_IN_MEASURES:
                function = self._load(name, given)
                supplied = self._axes_for(name, function)
                # An axis called solution comes first, and so does a default.
                if "solution" in form.required(function) - supplied:
                    supplied.add("solution")
                    self._of_solutions.append(name)
                form.check_measure(function, supplied)
                asked = form.wants(function)
            elif name == BREAKDOWN:
                self._of_solutions.append(name)
            self._measures[name] = "relaxation" in asked
        for entry in self.study.entries:
            if entry.guarantee is not None or entry.base in BUILT_IN.keys() - _WITHOUT_CONDITIONS:
                self._measures.setdefault("conditions", False)

    def _settings(self) -> SweepSettings:
        study = self.study
        # Users' algorithms go last: if one takes the process down, the others' results are in.
        labels = sorted(
            sorted_algorithms(self._traits),
            key=lambda label: parse_label(label).base in self.user_functions,
        )
        runs = [
            Run(label, step)
            for label in labels
            for step in (study.steps if self._traits[label].uses_step else [None])
        ]
        relaxed = {run for run in runs if self._traits[run.algorithm].uses_relaxation}
        relaxed |= {Run(name, None) for name, needs in self._measures.items() if needs}
        return SweepSettings(
            seed=study.seed,
            time_limit=study.time_limit,
            proof_time_limit=study.proof_time_limit or study.time_limit,
            clock=study.clock,
            solver=study.solver,
            exact=study.exact,
            runs=(*runs, *(Run(name, None) for name in self._measures)),
            relaxed=frozenset(relaxed),
            user_functions=self.user_functions,
            measures=frozenset(self._measures),
            of_solutions=tuple(self._of_solutions),
            paired=study.paired,
            proof=study.proof,
            keep_solutions=study.keep_solutions,
            memory_limit=study.memory_limit,
            records_size=study.family not in _WITHOUT_SIZES,
            token=os.urandom(8).hex(),
            threads=study.threads,
        )

    def _checked(self, grid: Grid, number: int) -> Grid:
        """The grid, less the points that its files or a user's family refuse."""
        with self.study.origin.blaming(f"grid {number}"):
            refused: dict[Family, str] = {}
            if self._family is Files:
                refused = self._refused_by_files(grid)
            elif self.study.generator and grid.skip_invalid:
                refused = refusals(self.settings, list(grid.points()))
            grid = replace(grid, refused=refused) if refused else grid
            points = grid.columns
        if points.skipped:
            notify(
                f"Grid {number}: skipped {points.skipped:,} of {counted(grid.size, 'point')}. "
                f"One reason: {points.reason}"
            )
        if grid.replicates > 1 and self._family is Files and "max_requirement" not in grid.named:
            notify(
                f"Without max_requirement, the replicates of grid {number} are copies of one "
                "instance. It is solved once, and statistics count it once."
            )
        return grid

    def _refused_by_files(self, grid: Grid) -> dict[Family, str]:
        """The points of a grid that do not fit their file, with the reasons."""
        refused = {}
        for family in grid.points():
            try:
                self.family(family.point())
            except InputError as refusal:
                refused[family] = str(refusal)
        return refused


def _read_files(study: Study) -> dict[str, Content]:
    contents = {}
    for number, grid in enumerate(study.grids, 1):
        if grid.family is Files:
            with study.origin.blaming(f"grid {number}"):
                for name in map(str, grid.named["file"]):
                    if name not in contents:
                        contents[name] = read_content(study, name)
    return contents


def _fitted_to_files(study: Study, contents: dict[str, Content]) -> Study:
    """The study, with algorithms that keep to a limit if its files have one, as p-median files do.

    An `opening_cost` axis lifts such a file's limit.
    """
    for grid in study.grids:
        if grid.family is not Files or "opening_cost" in grid.named:
            continue
        for name in map(str, grid.named["file"]):
            if contents[name].has_limit:
                fitted = copy.copy(study)
                with study.origin.blaming(name):
                    fitted._choose_algorithms(study._given_algorithms, has_limit=True)
                return fitted
    return study
