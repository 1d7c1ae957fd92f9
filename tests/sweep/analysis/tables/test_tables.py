import json
import shutil
import subprocess
import tomllib

import numpy as np
import pytest
import xarray as xr

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.provenance import study_as_toml
from sweep.analysis.tables import summaries
from sweep.analysis.tables.latex import as_latex
from sweep.analysis.tables.render import Table, as_markdown, as_text, number
from sweep.analysis.tables.wide import wide_table
from sweep.analysis.thesis.tables import against_thesis
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, on_paper, rough_cube, unprove, varied_cube

AWKWARD = Table("50% off", ["file_name", "±"], [["a|b & $c", "1.5"], ["[x]\ny", "–"]], 1, "Note.")


def records(table):
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (6.2849, "6.28"),
        (9.999, "10.0"),
        (12345.6, "12,346"),
        (0.00052, "0.000520"),
        (8.14e-6, "8.14e-06"),
        (float("nan"), "–"),
    ],
)
def test_numbers_keep_three_digits(value, text):
    assert number(value) == text


def test_errors_are_shown_in_percent():
    (table,) = summaries.algorithm_tables(Cells(on_paper(ss=[0, 0.01, 0.04, 0.07])), [])
    expected = {"mean %": "3.00", "±": "5.0", "max %": "7.00", "optimal %": "25.0"}
    assert records(table)[0].items() >= expected.items()
    assert "failed" not in table.header


def test_cells_without_a_value_get_columns_and_unproven_ones_a_table_of_bounds():
    errors, bounds = summaries.algorithm_tables(Cells(rough_cube()), ["side"])
    assert errors.header[-4:] == ["unproven", "time limit", "failed", "pending"]
    assert {row["side"] for row in records(errors)} == {"5", "unset"}
    assert errors.note.endswith(
        "24 instances: 2 unproven, 4 pending. 96 runs: 4 over the time limit, 4 failed, 16 pending."
    )
    assert bounds.title == "Error over the lower bound"
    assert "unproven" not in bounds.header


def test_a_cube_without_optima_says_what_its_errors_are():
    cells = Cells(unprove(on_paper(ss=[0.1, 0.2]), Status.DONE))
    assert [table.title for table in summaries.algorithm_tables(cells, [])] == [
        "Error over the lower bound"
    ]
    assert "gap %" not in summaries.instance_table(cells, []).header


def test_the_instance_table_shows_the_shape_of_solutions():
    cube = on_paper(ss=[0, 0])
    cube["clients_per_facility"][:], cube["distinct_x"][:] = [10, 20], [2, 5]
    (row,) = records(summaries.instance_table(Cells(cube), []))
    assert (row["connections/facility"], row["distinct x"]) == ("15.0", "3.50")


def test_text_aligns_names_left_and_numbers_right():
    assert as_text(AWKWARD).splitlines()[4:6] == ["a|b & $c   1.5", "[x] y        –"]


def test_markdown_escapes_what_would_break_a_row():
    assert as_markdown(AWKWARD).splitlines()[2:5] == [
        "| file_name   |   ± |",
        "| :---------- | --: |",
        r"| a\|b \& \$c | 1.5 |",
    ]


def test_latex_escapes_its_special_characters():
    text = as_latex(AWKWARD)
    for piece in (
        r"\caption{50\% off. Note.}",
        "{lr}",
        r"file\_name",
        r"a$|$b \& \$c",
        "{[}x{]} y",
    ):
        assert piece in text
    assert text.isascii()


def test_a_users_measures_join_the_tables_of_those_that_record_them():
    cube = varied_cube()
    cube["density"][:] = 3e-15
    cells = Cells(cube)
    assert records(summaries.instance_table(cells, ["restarts"]))[0]["density"] == "3.00e-15"
    _, moves = summaries.algorithm_tables(cells, [])
    assert [row[0] for row in moves.rows] == ["greedy(restarts=2)", "greedy(restarts=10)"]
    assert records(moves)[1]["mean"] == number(cube.moves.isel(algorithm=[2, 3]).mean().item())


def test_the_best_of_a_row_is_bold_unless_it_skipped_instances():
    cube = on_paper(a=[0.2, 0.2], b=[0.1, 0.3], c=[0.5, 0.5], d=[0, 0.9])
    cells = Cells(erase(cube, Status.FAILED, algorithm="d", replicate=1))
    table = wide_table(cells, [], "error")
    assert as_text(table).splitlines()[4].split() == ["*20.0", "*20.0", "50.0", "0†"]
    assert r"\textbf{20.0} & 50.0 & 0$\dagger$" in as_latex(table)
    assert "| **20.0** | 50.0 |" in table._repr_markdown_()
    assert wide_table(cells, ["replicate"], "error", highest=True).bold == {
        (0, 3),
        (1, 3),
    }


def test_an_empty_selection_has_an_empty_wide_table():
    assert wide_table(Cells(rough_cube().isel(clients=[])), ["side"], "error").rows == []


def test_a_parameter_that_names_the_rows_leaves_the_headings():
    table = wide_table(Cells(varied_cube()), ["restarts"], "error")
    assert table.header == ["restarts", "greedy", "ss"]
    assert [(row[0], row.count("–")) for row in table.rows] == [("2", 1), ("10", 1), ("unset", 1)]


def test_a_difference_of_gaps_is_not_shifted_as_a_gap_is():
    cube = make_cube({"side": [1, 2]}, 2, paired=["side"])
    cube["integrality_gap"][:] = [[1.03, 1.05], [1.01, 1.01]]
    (row,) = records(summaries.comparison_table(Cells(cube), [], "integrality_gap", "side"))
    assert (row["a − b"], row["±"]) == ("3.00", "13")  # t(1) = 12.7, and the standard error is 1


def test_the_study_of_a_cube_reads_back_as_toml():
    study = {"algorithms": ["ss", {"name": "a.py:b", "größe": [0.5]}], "read": {"rows": "clients"}}
    assert tomllib.loads(study_as_toml(xr.Dataset(attrs={"study": json.dumps(study)}))) == study


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_fits_a_portrait_page(tmp_path):
    sizes = {"clients": [50, 100, 150, 200, 250, 300, 400], "facilities": [50, 100, 200, 300]}
    rest = {"max_requirement": [5, 10, 30], "side": [10.0, 20, 30, 40, 50, 70, 100, 150, 200]}
    axes = sizes | rest | {"geometry": ["euclidean", "redrawn"]}
    thesis = against_thesis(Cells(make_cube(axes, 3, ("jv-2013", "ss"))))
    labels = [f"greedy(restarts={n},threshold=0.25)" for n in range(30)]
    many = Cells(make_cube({"clients": np.arange(50)}, 2, labels))
    found = [*thesis, wide_table(many, ["clients"], "error")]
    found += [summaries.comparison_table(many, []), *summaries.algorithm_tables(many, [])]
    body = "\n\\clearpage\n".join(map(as_latex, found))
    text = r"\documentclass{article}\usepackage{booktabs}\begin{document}%s\end{document}"
    (tmp_path / "page.tex").write_text(text % body)
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, text=True)
    assert "Overfull" not in log
    assert "too large" not in log
    assert body.count(r"\textbf") == len(found[len(thesis)].bold) >= 50


def test_a_greek_letter_is_a_symbol_only_where_it_stands_alone():
    latex = as_latex(Table("Towns", ["name"], [["Αθήνα"], ["col·legi"], ["2γ + α_1 · ε"]], 1))
    for text in ("Αθήνα", "col·legi", r"2$\gamma$ + $\alpha$\_1 $\cdot$ $\varepsilon$"):
        assert text in latex
