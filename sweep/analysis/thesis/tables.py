"""The tables of `sweep show --against thesis`."""

import pandas as pd

from sweep.analysis.data.cells import Cells
from sweep.analysis.tables.columns import Columns, counts, left_out_columns, table, texts
from sweep.analysis.tables.render import Table, number
from sweep.analysis.thesis import matching

_MARGIN = (
    "Published by Sigalas (2013). ± is the 95% sampling error of the difference, from both "
    "samples; * marks a difference beyond it"
)
_TABLE_3 = " The thesis gives neither the side nor the number of instances; 50 and 100 are assumed."
_SHORT = {
    "clients": "n",
    "facilities": "m",
    "max_requirement": "r",
    "difference": "diff.",
    "published max": "publ. max",
    "measured max": "meas. max",
}


def against_thesis(cells: Cells) -> list[Table]:
    """Row by row and then pooled. Empty if the cube holds no point of the thesis."""
    figures = {
        "Table 1: fractional LP solutions": matching.fractional(cells),
        "Table 4: error of jv-2013 at step 1": matching.errors(cells, "jv-2013"),
        "Table 4: error of ss": matching.errors(cells, "ss"),
    }
    figures = {title: rows for title, rows in figures.items() if len(rows)}
    tables = [_by_row(title, rows, matching.POINT) for title, rows in figures.items()]
    if len(steps := matching.errors_by_step(cells)):
        tables.append(_by_row("Table 3: error of jv-2013 by step", steps, ["step"], _TABLE_3))
    return [*tables, _pooled(figures)] if figures else tables


def _by_row(title: str, rows: pd.DataFrame, keys: list[str], remark: str = "") -> Table:
    names = {name: texts(rows[name]) for name in ("geometry", *keys)}
    columns = _comparison(rows)
    if "published_max" in rows:
        columns["published max"] = _percent(rows["published_max"])
        columns["measured max"] = _percent(rows["max"])
    beyond = f": {_beyond(rows).sum()} of {len(rows)} rows, where chance gives about 1 in 20."
    columns |= left_out_columns(rows)
    found = table(f"{title} (%)", {}, names, columns, _MARGIN + beyond + remark)
    return found._replace(short=_SHORT)


def _pooled(figures: dict[str, pd.DataFrame]) -> Table:
    rows = pd.concat(matching.pooled(rows).assign(figure=title) for title, rows in figures.items())
    names = {name: texts(rows[name]) for name in ("figure", "geometry")}
    columns = {"rows": counts(rows["rows"])} | _comparison(rows) | left_out_columns(rows)
    note = _MARGIN + ". Rows are weighted by their published numbers of instances."
    return table("Pooled over instances (%)", {}, names, columns, note)._replace(short=_SHORT)


def _comparison(rows: pd.DataFrame) -> Columns:
    return {
        "count": counts(rows["count"]),
        "published": _percent(rows["published"]),
        "measured": _percent(rows["mean"]),
        "difference": _percent(rows["mean"] - rows["published"], digits=2),
        "±": _percent(matching.Z_95 * rows["standard_error"], digits=2),
        "": ["*" if beyond else "" for beyond in _beyond(rows)],
    }


def _beyond(rows: pd.DataFrame) -> pd.Series:
    return (rows["mean"] - rows["published"]).abs() > matching.Z_95 * rows["standard_error"]


def _percent(shares: pd.Series, digits: int = 3) -> list[str]:
    return [number(round(100 * share, 10), digits) for share in shares]
