"""Benchmark files that look alike, and those that hold points or a graph."""

import math
import textwrap

import numpy as np
import pytest

from tests.tasks.formats.helpers import (
    BY_SHOP,
    COSTS,
    OPENING,
    PUBLIC,
    lines,
    needs_public,
    numbers,
    optimum,
    read,
    refusal,
)

DEMAND = [3, 5, 2, 4]
COURSERA = "2 3\n40 90 0 0\n50 90 6 8\n7 3 4\n9 6 0\n2 0 8\n"
PMED = "4 4 2\n1 2 5\n2 3 7\n3 4 9\n4 1 8\n"
TSPLIB = "NAME : two\nTYPE : TSP\nDIMENSION : 2\nEDGE_WEIGHT_TYPE : {}\nNODE_COORD_SECTION\n{}EOF\n"


def laid_out(layout, opening, demand, costs, width=1000, capacity=90):
    """A file in a layout, with each record wrapped after `width` numbers."""
    by_client, capacities = np.transpose(costs).tolist(), [capacity] * len(opening)
    sites = list(zip(capacities, opening, strict=True))
    clients = list(zip(demand, by_client, strict=True))
    records = {
        "orlib": sites + [part for need, row in clients for part in ([need], row)],
        "orlib, a line a client": sites + [[need, *row] for need, row in clients],
        "holmberg": [*sites, demand, *costs],
        "holmberg, a row a client": [*sites, demand, *by_client],
        "vectors": [capacities, opening, demand, *by_client],
        "vectors, a row a facility": [capacities, opening, demand, *costs],
        "avella": [demand, capacities, opening, *costs],
    }[layout]
    wrapped = [row[k : k + width] for row in records for k in range(0, len(row), width)]
    return lines((len(opening), len(demand)), *wrapped, between=" ")


LAYOUTS = ["orlib", "orlib, a line a client", "holmberg", "holmberg, a row a client"]
LAYOUTS += ["vectors", "vectors, a row a facility"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_with_equally_many_numbers_give_one_optimum(layout):
    assert optimum(read(laid_out(layout, OPENING, DEMAND, COSTS))) == 141


@pytest.mark.parametrize("layout", [*LAYOUTS, "avella"])
@pytest.mark.parametrize("width", [7, 10, 1000])
def test_no_size_or_wrapping_is_misread_without_an_offer_that_mends_it(layout, width, caplog):
    rng = np.random.default_rng(0)
    name = layout.partition(",")[0]
    for m, n in [(2, 3), (2, 6), (3, 3), (3, 6), (4, 4), (4, 10), (6, 3), (9, 20), (10, 50)]:
        opening, demand = rng.integers(1, 99, m).tolist(), rng.integers(1, 9, n).tolist()
        costs = rng.integers(10, 999, (m, n))
        text = laid_out(layout, opening, demand, costs.tolist(), width)
        right = [opening, (costs * demand if name == "avella" else costs).tolist()]
        caplog.clear()
        try:
            misread, said = numbers(read(text))[:2] != right, caplog.text
        except ValueError as error:
            misread, said = True, str(error)
        assert not misread or f"--format {name}" in said or "--rows" in said, (m, n)
        rows = "clients" if "a client" in layout or layout == "vectors" else "facilities"
        flags = {"format": name} | ({} if name == "orlib" else {"rows": rows})
        assert numbers(read(text, **flags))[:2] == right


def test_holmbergs_own_wrapping_has_a_row_for_each_facility():
    costs = np.arange(500).reshape(10, 50).tolist()
    text = laid_out("holmberg", [7] * 10, [1] * 50, costs, width=10)
    assert read(text).service_cost.tolist() == costs


def test_a_known_optimum_may_end_a_holmberg_file():
    text = laid_out("holmberg", OPENING[:2] * 2, [1] * 3, BY_SHOP) + "99.5\n"
    assert read(text).service_cost.tolist() == BY_SHOP


@needs_public
@pytest.mark.parametrize("width", [1, 2, 3, 5, 10, 17, 25, 50, 10**6])
def test_a_real_or_library_file_reads_the_same_however_it_wraps(width):
    text = (PUBLIC / "orlib" / "cap71.txt").read_text()
    words, head = text.split(), "".join(text.splitlines(True)[:17])

    def wrapped(words):
        return lines(*(words[k : k + width] for k in range(0, len(words), width)), between=" ")

    filled = textwrap.fill(" ".join(words), 20 + width) + "\n"
    for other in (wrapped(words), head + wrapped(words[34:]), filled):
        assert read(other).fingerprint == read(text).fingerprint


@needs_public
@pytest.mark.parametrize("name", ["orlib/cap71.txt", "orlib/cap131.txt", "m-ufllib/MO1"])
def test_real_uncapacitated_files_get_no_warning(name, caplog):
    read((PUBLIC / name).read_bytes())
    assert not caplog.text


def test_ragged_lines_that_fit_another_layout_by_chance_are_still_or_library():
    assert optimum(read(laid_out("orlib", OPENING, DEMAND, COSTS).replace("40\n", "40 "))) == 141


def test_lines_that_show_no_layout_are_read_as_or_library_with_a_warning(caplog):
    assert optimum(read(" ".join(laid_out("orlib", OPENING, DEMAND, COSTS).split()) + "\n")) == 141
    assert "--format" in caplog.text


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        (laid_out("orlib", OPENING, DEMAND, COSTS, capacity=13), "the capacities"),
        (laid_out("holmberg", OPENING, DEMAND, COSTS), "the capacities"),
        (COURSERA, "the capacities"),
        ("CAPACITY : 9\n" + TSPLIB.format("EUC_2D", "1 0 0\n2 3 4\n"), "CAPACITY"),
    ],
)
def test_what_would_change_the_answer_is_not_dropped_in_silence(text, unused, caplog):
    read(text)
    assert any("not used" in each and unused in each for each in caplog.messages)


def test_coursera_files_give_straight_distances_without_demand():
    assert numbers(read(COURSERA))[:2] == [[40, 50], [[5, 6, 8], [5, 8, 6]]]
    as_many_as_or_library = (
        "4 4\n4 90 1 1\n5 90 9 2\n6 90 5 8\n7 90 2 7\n3 0 2\n4 8 1\n2 4 9\n5 1 6\n"
    )
    assert optimum(read(as_many_as_or_library)) == pytest.approx(23.042, abs=1e-4)
    assert "truncated" in refusal(COURSERA.removesuffix("2 0 8\n"))


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("3\n1 8 40.5 3.25\n2 6 41 4\n3 9 42 5\n", "3 rows of 4 numbers"),
        ("3 1\n10 20 50 4\n30 25 50 7\n15 60 50 2\n", "3 rows of 4 numbers"),
        ("2 4\n3 1 4 1\n2\n1 3\n1\n4\n", "OR-Library's layout for set covering"),
        ("2 4\n3 1 4 1\n2\n1 3\n2\n4\n", "a line of 2 numbers, then a line of 4 numbers"),
        ("17\n40\n9\n", "one column of 3 numbers"),
    ],
)
def test_a_whole_file_in_an_unknown_layout_is_described(text, shape):
    message = refusal(text)
    assert shape in message
    assert "truncated" not in message
    assert "--format matrix" not in message


def test_a_count_and_as_many_points_are_read_as_advised():
    rows = "  10  20 50 4\n  13  24 50 7\n"
    assert "--format points" in refusal(f"2 1\n{rows}")
    instance = read(f"x y capacity demand\n{rows}", format="points")
    assert instance.service_cost.tolist() == [[0, 35], [20, 0]]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_known_layout_that_stops_is_called_truncated(layout):
    whole = laid_out(layout, OPENING, DEMAND, COSTS).splitlines(keepends=True)
    for count in range(1, len(whole)):
        assert "truncated" in refusal("".join(whole[:count])), count


def test_a_graph_gives_shortest_paths_and_an_edges_last_length_counts():
    assert optimum(read(PMED, opening_cost=10)) == 32
    again = read("4 4 1\n1 2 1\n2 3 0\n2 1 6\n4 4 3\n")
    assert again.service_cost[0].tolist() == [0, 6, 6, math.inf]
    assert "truncated" in refusal(PMED.removesuffix("4 1 8\n"))
    assert "line 5: an end of edge 4" in refusal(PMED.replace("4 1 8", "5 1 8"))


@pytest.mark.parametrize(
    ("rule", "nodes", "distance"),
    [
        ("EUC_2D", "1 0 0\n2 1.5 2\n", 3),  # 2.5 rounds up
        ("EUC_2D", "1 0 0\n2 1 2e0\n", 2),
        ("CEIL_2D", "1 0 0\n2 1 2\n", 3),
        ("MAN_2D", "1 0 0\n2 -1.2 2.4\n", 4),
        ("MAX_3D", "1 0 0 0\n2 1 2 -7.4\n", 7),
        ("EUC_3D", "1 0 0 0\n2 2 3 6\n", 7),
        ("ATT", "1 0 0\n2 10 1\n", 4),  # the root of 10.1, rounded up
        ("GEO", "1 0.00 0.00\n2 0.00 1.30\n", 167),  # a degree and a half of the equator
        ("GEO", "1 60.00 -0.50\n2 60.00 0.50\n", 93),  # 100 minutes, where they are half as long
    ],
)
def test_tsplib_distances_follow_its_own_rules(rule, nodes, distance):
    assert read(TSPLIB.format(rule, nodes)).service_cost.tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(
    ("form", "weights"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_tsplib_may_list_its_distances(form, weights):
    head = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\n"
    instance = read(f"{head}EDGE_WEIGHT_SECTION\n{weights}\n")
    assert instance.service_cost[1:3].tolist() == [[1, 0, 4, 5], [2, 4, 0, 6]]


@pytest.mark.parametrize(
    ("rule", "nodes", "cause"),
    [
        ("XRAY1", "1 0 0\n2 1 1\n", "'XRAY1' is not read"),
        ("EUC_2D", "1 0 0\n", "truncated"),
        ("EUC_2D", "1 0\n2 1 1 1\n", "line 6: expected a node's number and 2 coordinates"),
        ("EUC_2D", "1 0 0\n1 1 1\n", "appears twice"),
    ],
)
def test_a_faulty_tsplib_file_is_refused(rule, nodes, cause):
    assert cause in refusal(TSPLIB.format(rule, nodes))
