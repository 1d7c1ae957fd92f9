"""What a figure is drawn from: the cells, the chosen algorithms with their looks, and a canvas."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from sweep.analysis.data.captions import ERRORS
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration, Names, named
from sweep.analysis.data.samples import Array, RepeatRule
from sweep.analysis.figures import style
from sweep.analysis.figures.canvas import Canvas, FigureSize
from sweep.analysis.figures.scales import literal
from sweep.analysis.figures.style import Look
from sweep.analysis.statistics.profile import thinned
from sweep.analysis.tables.notes import omissions
from sweep.wording import counted
from tasks.errors import InputError
from tasks.evaluation.protocol import Status

MAX_DOTS = 10_000
_MOST_FAINT = 50  # lines of one algorithm
_FAINT = {"marker": "none", "linewidth": 0.6, "alpha": 0.3, "zorder": 1.8}

OPTIONS = """\
    algorithms : str or list of str, optional
        Those to draw, such as "jv", "jv@0.1" or "greedy(restarts=8)". By default, all.
    figsize : float or (float, float), optional
        The width, or the width and height, in inches. A paper's column is about 3.3 wide.
    ax : matplotlib.axes.Axes, optional
        Where to draw, if the figure has one panel.
    note : bool, optional
        Whether to say beneath the figure what it leaves out. On `ax`, that is by default said
        only if some cells have no value.
    looks : dict, optional
        Properties of Matplotlib lines by algorithm, such as {"greedy": {"color": "red"}}.
    repeats : {"mean", "best", "worst"}, optional
        Whether an algorithm's value on an instance is the mean of its repeats, which is the
        default, or that of its best or worst run.
"""


class Line(NamedTuple):
    """A configuration to draw, with the properties of its Matplotlib line."""

    configuration: Configuration
    look: Look
    faint: bool = False
    """One of too many variants to tell apart. It has no marker and no interval."""


class Chart:
    """What one figure is drawn from and on: the chosen results, their looks, and a canvas.

    `OPTIONS` describes the keywords, which every figure takes.
    """

    def __init__(
        self,
        cells: Cells,
        *,
        algorithms: Names | None = None,
        figsize: FigureSize | None = None,
        ax: Axes | None = None,
        note: bool | None = None,
        looks: Mapping[str, Look] | None = None,
        repeats: RepeatRule | None = None,
    ) -> None:
        self.canvas = Canvas(figsize, ax)
        self._note = note
        if algorithms is not None or repeats is not None:
            cells = Cells(cells.cube, algorithms, repeats=repeats or cells.repeat_rule)
        self.cells = cells
        self.configurations = self.cells.configurations
        self._looks: list[tuple[str, list[Configuration], Look]] = []
        for name, own in (looks or {}).items():
            with suppress(InputError):  # one dict may serve all the figures of a paper
                self._looks.append(
                    (name, named(self.configurations, name), normalize_kwargs(own, Line2D))
                )
        self._remarks: list[str] = []
        self._has_warning = False

    def shown(self, measure: str, stored: ArrayLike) -> Array:
        """A measure's stored values in the unit of its label."""
        return self.cells.display(measure).values(stored)

    def label(self, measure: str) -> str:
        """The label of an axis that shows a measure."""
        return self.cells.display(measure).label

    def measures(self, given: Names | None, usual: Sequence[str]) -> list[str]:
        """The checked names of the measures that the user gave, or else of the `usual` ones."""
        names = [given] if isinstance(given, str) else given or usual
        return [self.cells.measure(name) for name in names]

    def measure_of_runs(self, name: str | None) -> str:
        """The checked name of a measure that each run has. None stands for the error."""
        name = self.cells.measure(name)
        if not self.cells.of_runs(name):
            raise InputError(f"{name!r} is a measure of instances; this figure needs one of runs.")
        return name

    def recording(self, measure: str) -> list[Configuration]:
        """The configurations that have a value of a measure; or all, if none has.

        The note will say if finished runs of these lack the measure.
        """
        self.cells.require_algorithms(measure)
        some = [each for each in self.configurations if self.cells.records(measure, each)]
        if measure not in ERRORS:
            lacking = sum(self.cells.sample(measure, each).left_out()["unproven"] for each in some)
            if lacking:
                self.warn(
                    f"Left out: {counted(lacking, 'result')} whose run, or a repeat of it, "
                    f"lacks {measure}."
                )
        return some or self.configurations

    @property
    def plain_look(self) -> Look:
        """The look of a line that belongs to no algorithm, such as one for the integrality gap."""
        size, width = (3.5, 1) if self.canvas.narrow else (5, 1.5)
        return {"color": "0.25", "marker": "o", "markersize": size, "linewidth": width}

    def look(self, configuration: Configuration, rank: int = 0, label: str | None = None) -> Look:
        """An algorithm's colour, marker and label, with whatever the user's `looks` change.

        `rank` numbers the lines of one algorithm, and chooses the dashes and the marker's fill.
        """
        look = self.plain_look | style.look(configuration.variant.base) | style.pattern(rank)
        label = label or configuration.label
        for name, configurations, own in self._looks:
            if configuration in configurations:
                look |= own
                if "label" in own:  # variants keep what tells them apart
                    label = own["label"] + (label[len(name) :] if label.startswith(name) else "")
        if "label" not in look:  # the user's own label stays as it is, and may be a formula
            label = literal(label.lstrip("_"))  # Matplotlib hides one that starts with "_"
        return look | {"label": label}

    def lines(self, measure: str, among: Sequence[Configuration] | None = None) -> list[Line]:
        """A line for each configuration `among` these, or else for each that has the measure.

        If an algorithm has too many variants to tell apart, the one with the least error stands
        out, and the others are faint.
        """
        found: list[Line] = []
        for base, variants in by_base(self.recording(measure) if among is None else among).items():
            if len(variants) <= style.MOST_APART:
                ranked = zip(variants, style.ranks(self.cells.cube, variants), strict=True)
                found += [
                    Line(configuration, self.look(configuration, rank))
                    for configuration, rank in ranked
                ]
                continue
            best, *others = sorted(variants, key=self._badness)
            drawn = thinned(np.arange(len(others)), _MOST_FAINT)
            share = f"{len(drawn)} of " if len(drawn) < len(others) else ""
            faint = self.look(others[0], 0, f"{base}: {share}{len(others):,} others") | _FAINT
            found.append(Line(best, self.look(best)))
            found += [Line(others[index], faint, faint=True) for index in drawn]
            self.remark(f"Of {base}, the variant with the least mean error is named.")
        return found

    def remark(self, *sentences: str) -> None:
        """Add sentences to the note beneath the figure, unless it has them already."""
        self._remarks += [each for each in sentences if each not in self._remarks]

    def warn(self, sentence: str) -> None:
        """Add a sentence to the note, and have the note shown by default on a user's Axes too."""
        self._has_warning = True
        self.remark(sentence)

    def remark_pooling(self, kept: Sequence[str]) -> None:
        """Note that the axes not `kept` are pooled, and whether joined grids make that unfair."""
        if pooled := [axis for axis in self.cells.varying if axis not in kept]:
            points = self._count_points([*kept, *pooled])
            is_product = points == self._count_points(kept) * self._count_points(pooled)
            unfair = "" if is_product else ", whose mix differs from point to point"
            self.remark(f"Pooled over {', '.join(pooled)}{unfair}.")

    def dots(self, known: Array) -> Array:
        """The indices at which the mask `known` is true, thinned to at most `MAX_DOTS`."""
        if known.sum() > MAX_DOTS:
            self.remark(f"An even sample of {MAX_DOTS:,} is drawn.")
        return thinned(np.flatnonzero(known), MAX_DOTS)

    def finish(self, *, runs: bool = True) -> Figure:
        """Add the legend and the note, and return the figure.

        The note begins by counting the instances that have no value, and with `runs` the runs too.
        """
        wanted = self._note
        if wanted is None:
            wanted = self._has_warning or not (self.canvas.ax and is_complete(self.cells))
        note = " ".join([omissions(self.cells, runs), *self._remarks]) if wanted else ""
        return self.canvas.finish(note)

    def _count_points(self, axes: Sequence[str]) -> int:
        """How many combinations of values these axes take among the instances."""
        _, points = self.cells.groups(axes)
        return len(points)

    def _badness(self, configuration: Configuration) -> tuple[int, float]:
        """A key that sorts configurations by most results first, and then by least mean error.

        A mean over fewer instances may have skipped the hard ones, so it cannot be the best.
        """
        errors = self.cells.sample(self.cells.error_measure, configuration).values
        known = errors[~np.isnan(errors)]
        return -len(known), float(known.mean()) if len(known) else 0


def is_complete(cells: Cells) -> bool:
    """Whether every solve and every run that was requested is done."""
    statuses = (cells.status, *cells.read("run_status"))
    return all(np.isin(each, (Status.NOT_REQUESTED, Status.DONE)).all() for each in statuses)


def by_base(configurations: Iterable[Configuration]) -> dict[str, list[Configuration]]:
    """The configurations of each algorithm, by its name without parameters."""
    groups = defaultdict(list)
    for configuration in configurations:
        groups[configuration.variant.base].append(configuration)
    return groups


def settings(configuration: Configuration) -> dict[str, Any]:
    """The values of a configuration's parameters, with its step if it has one."""
    step = {} if configuration.run.step is None else {"step": configuration.run.step}
    return configuration.variant.parameters | step


def parameters(configurations: Iterable[Configuration]) -> dict[str, list[Any]]:
    """The values that each parameter takes, sorted, with numbers before text."""
    values = defaultdict(set)
    for configuration in configurations:
        for name, value in settings(configuration).items():
            values[name].add(value)
    return {
        name: sorted(taken, key=lambda value: (isinstance(value, str), value))
        for name, taken in values.items()
    }
