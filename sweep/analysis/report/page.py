"""Filling the report's template."""

from base64 import b64encode
from datetime import datetime
from io import BytesIO
from itertools import chain
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from sweep.analysis.data import provenance
from sweep.analysis.data.captions import coordinate_text
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.workers import results_by_worker, workers_of
from sweep.analysis.figures.chart import by_base, is_complete, parameters
from sweep.analysis.report.contents import Folded, Item, Picture
from sweep.analysis.report.failures import failure_table
from sweep.analysis.statistics.profile import thinned
from sweep.analysis.tables.notes import omissions, on_times
from sweep.analysis.tables.render import Table, number

MAX_VALUES = 12
DPI = 200


def page(cells: Cells, sections: dict[str, list[Item]], name: str) -> str:
    """The report's HTML, with its figures embedded."""
    environment = Environment(
        loader=PackageLoader("sweep.analysis.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_url"] = _data_url
    environment.tests["picture"] = lambda item: isinstance(item, Picture)
    environment.tests["folded"] = lambda item: isinstance(item, Folded)
    cube = cells.cube
    runs = provenance.history_of(cube)
    return environment.get_template("page.html").render(
        name=name,
        facts=_facts(cells),
        state=omissions(cells),
        times=on_times(cells, "seconds"),
        workers=_workers(cells),
        complete=is_complete(cells),
        broken=any(
            isinstance(item, Table) and item.is_alarming for item in chain(*sections.values())
        ),
        bounds_only=cells.error_measure == "error_bound",
        sections=sections,
        failures=failure_table(cells),
        study=provenance.study_as_toml(cube),
        runs=_runs(runs),
    )


def _data_url(figure: Figure) -> str:
    image = BytesIO()
    figure.savefig(image, format="svg", dpi=DPI, metadata={"Date": None})
    return "data:image/svg+xml;base64," + b64encode(image.getvalue()).decode()


def _facts(cells: Cells) -> list[tuple[str, str]]:
    """What the cube spans: its family, its axes, and the parameters of its algorithms."""
    facts = [("family", provenance.family_of(cells.cube))] if "study" in cells.cube.attrs else []
    for axis in cells.axes:
        if axis == "replicate":
            counts = np.unique(np.bincount(cells.groups(list(cells.varying))[0]))
            facts.append(("replicates", " to ".join(f"{n:,}" for n in thinned(counts, 2))))
        else:
            facts.append((axis, _listed(cells.groups([axis])[1][axis].tolist())))
    for base, variants in by_base(cells.configurations).items():
        parts = [f"{k} = {_listed(v)}" for k, v in parameters(variants).items() if k != "step"]
        if (repeats := max(len(configuration.repeats) for configuration in variants)) > 1:
            parts.append(f"{repeats} repeats")
        if parts:
            facts.append((f"algorithm {base}", "; ".join(parts)))
    return facts


def _listed(values: list[Any]) -> str:
    texts = [coordinate_text(value) for value in values]
    if len(texts) > MAX_VALUES:
        return f"{len(texts):,} values, from {texts[0]} to {texts[-1]}"
    return ("; " if "," in "".join(texts) else ", ").join(texts)


def _workers(cells: Cells) -> Table:
    solves, runs = results_by_worker(cells).values()
    rows = [
        (worker["name"], worker["host"], worker["processor"], f"{solved:,}", f"{ran:,}")
        for worker, solved, ran in zip(workers_of(cells.cube), solves, runs, strict=True)
        if solved or ran
    ]
    return Table("Workers", ("worker", "host", "processor", "solves", "runs"), rows, 3)


def _runs(runs: list[dict[str, Any]]) -> Table:
    rows = [
        (
            f"{datetime.fromisoformat(run['started']):%Y-%m-%d %H:%M}",
            ", ".join(run["hosts"]),
            ", ".join(f"{package} {version}" for package, version in run["versions"].items()),
            str(run["threads"]),
            f"{run['instances']:,}",
            number(run["seconds"]) if run["finished"] else "unfinished",
        )
        for run in runs
    ]
    header = ("started (UTC)", "hosts", "versions", "threads", "instances", "seconds")
    return Table("Runs of the sweep", header, rows, 3)
