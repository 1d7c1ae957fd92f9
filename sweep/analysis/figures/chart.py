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

from sweep.analysis.data.captions import ERRORS
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration, Names, named
from sweep.analysis.data.samples import Array
from sweep.analysis.figures import style
from sweep.analysis.figures.canvas import Canvas, FigureSize
from sweep.analysis.figures.scales import literal
from sweep.analysis.figures.style import Look
from sweep.analysis.statistics.profile import thinned
from sweep.analysis.tables.omissions import omissions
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
    ) -> None:
        self.canvas = Canvas(figsize, ax)
        self._note = note
        self.cells = cells if algorithms is None else Cells(cells.cube, algorithms)
        self.configurations = self.cells.configurations
        self._looks: list[tuple[str, list[Configuration], Look]] = []
        for name, own in (looks or {}).items():
            with suppress(InputError):  # one dict may serve all the figures of a paper
                self._looks.append(
                    (name, named(self.configurations, name), normalize_kwargs(own, Line2D))
                )
        self._remarks: list[str] = []
        self._has_warning = False

    def measures(self, given: Names | None, usual: Sequence[str]) -> list[str]:
        names = [given] if isinstance(given, str) else given or usual
        return [self.cells.measure(name) for name in names]

    def measure_of_runs(self, name: str | None) -> str:
        if not self.cells.of_runs(name := self.cells.measure(name)):
            raise InputError(f"{name!r} is a measure of instances; this figure needs one of runs.")
        return name

    def recording(self, measure: str) -> list[Configuration]:
        """The configurations that have a value of a measure; or all, if none has.

        The note will say if finished runs of these lack the measure.
        """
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
        """That of a line which is no algorithm's."""
        size, width = (3.5, 1) if self.canvas.narrow else (5, 1.5)
        return {"color": "0.25", "marker": "o", "markersize": size, "linewidth": width}

    def look(self, configuration: Configuration, rank: int = 0, label: str | None = None) -> Look:
        """An algorithm's colour and marker, with the pattern of one of its lines."""
        look = self.plain_look | style.look(configuration.variant.base) | style.pattern(rank)
        label = label or configuration.label
        for name, configurations, own in self._looks:
            if configuration in configurations:
                look |= own
                if "label" in own:  # variants keep what tells them apart
                    label = own["label"] + (label[len(name) :] if label.startswith(name) else "")
        # Matplotlib hides a label that starts with an underscore.
        return look | {"label": label if "label" in look else literal(label.lstrip("_"))}

    def lines(self, measure: str, among: Sequence[Configuration] | None = None) -> list[Line]:
        """Of an algorithm with too many variants, the one with the least error stands out."""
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
            found += [Line(best, self.look(best)), *(Line(others[k], faint, True) for k in drawn)]
            self.remark(f"Of {base}, the variant with the least mean error is named.")
        return found

    def remark(self, *sentences: str) -> None:
        """Adds to the note."""
        self._remarks += [each for each in sentences if each not in self._remarks]

    def warn(self, sentence: str) -> None:
        """Adds to the note something that makes it worth showing on a user's Axes too."""
        self._has_warning = True
        self.remark(sentence)

    def remark_pooling(self, kept: Sequence[str]) -> None:
        """Says which axes the figure pools, and warns where joined grids make that unfair."""
        if pooled := [axis for axis in self.cells.varying if axis not in kept]:
            points, of_kept, of_pooled = (
                len(self.cells.groups(by)[1]) for by in ([*kept, *pooled], kept, pooled)
            )
            is_product = points == of_kept * of_pooled
            unfair = "" if is_product else ", whose mix differs from point to point"
            self.remark(f"Pooled over {', '.join(pooled)}{unfair}.")

    def dots(self, known: Array) -> Array:
        """The instances to draw, of those where a mask holds."""
        if known.sum() > MAX_DOTS:
            self.remark(f"An even sample of {MAX_DOTS:,} is drawn.")
        return thinned(np.flatnonzero(known), MAX_DOTS)

    def finish(self, *, runs: bool = True) -> Figure:
        """Adds one legend for all panels, and the count of cells that have no value."""
        wanted = self._note
        if wanted is None:
            wanted = self._has_warning or not (self.canvas.ax and is_complete(self.cells))
        note = " ".join([omissions(self.cells, runs), *self._remarks]) if wanted else ""
        return self.canvas.finish(note)

    def _badness(self, configuration: Configuration) -> tuple[int, float]:
        """A mean over fewer instances may have skipped the hard ones, so it cannot be the best."""
        errors = self.cells.sample(self.cells.error_measure, configuration).values
        known = errors[~np.isnan(errors)]
        return -len(known), float(known.mean()) if len(known) else 0


def is_complete(cells: Cells) -> bool:
    statuses = (cells.status, *cells.read("run_status"))
    return all(np.isin(each, (Status.NOT_REQUESTED, Status.DONE)).all() for each in statuses)


def by_base(configurations: Iterable[Configuration]) -> dict[str, list[Configuration]]:
    groups = defaultdict(list)
    for configuration in configurations:
        groups[configuration.variant.base].append(configuration)
    return groups


def settings(configuration: Configuration) -> dict[str, Any]:
    """Its parameters, the step among them."""
    step = {} if configuration.run.step is None else {"step": configuration.run.step}
    return configuration.variant.parameters | step


def parameters(configurations: Iterable[Configuration]) -> dict[str, list[Any]]:
    """The values that each parameter takes, in order."""
    values = defaultdict(set)
    for configuration in configurations:
        for name, value in settings(configuration).items():
            values[name].add(value)
    return {k: sorted(each, key=lambda v: (isinstance(v, str), v)) for k, each in values.items()}
