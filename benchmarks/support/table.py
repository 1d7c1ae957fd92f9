"""How benchmarks print their results."""

from collections.abc import Iterable, Sequence

Row = list[str]


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n")
    _line(header)
    _line(["---"] * len(header))
    for row in rows:
        _line(row)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def row(figure: str, measured: str, target: str = "", met: bool = True) -> Row:
    """A row for the columns Figure, Measured and Target."""
    return [figure, measured, f"{target}: {verdict(met)}" if target else ""]


def _line(cells: Sequence[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
