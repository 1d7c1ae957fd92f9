import json
from io import BytesIO
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

import sweep
from sweep.analysis.figures.style import look
from tasks.algorithms import BUILT_IN
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, on_paper, rough_cube, unprove
from tests.sweep.helpers import write

pytestmark = pytest.mark.filterwarnings("error")

FIGURES = {
    "errors": (),
    "error_against_gap": (),
    "along": ("clients",),
    "fractional_share": (),
    "cost_plane": (),
    "steps": (),
    "time_against_size": (),
    "profiles": (),
    "against_parameter": ("step",),
    "heat_map": ("step", "clients"),
    "cost_against_time": (),
}


def lines(panel):
    return {line.get_label(): line for line in panel.get_lines()}


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_labels_its_axes_and_counts_what_it_leaves_out(name):
    figure = getattr(rough_cube().sweep.plot, name)(*FIGURES[name])
    assert figure.get_supxlabel().startswith("24 instances: 2 unproven, 4 pending.")
    assert any(panel.get_xlabel() for panel in figure.axes)
    assert "(" in figure.get_supylabel() + "".join(panel.get_ylabel() for panel in figure.axes)


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize(
    "cube",
    [
        erase(make_cube({"clients": [10]}), Status.PENDING),
        make_cube({"clients": [10]}).isel(clients=0, replicate=0, algorithm=0, step=0),
        on_paper(jv=[0, np.inf], ss=[0, 0]).expand_dims(clients=[10]),
    ],
    ids=["nothing finished", "one cell", "zero and infinity"],
)
def test_a_figure_draws_with_next_to_no_data(name, cube):
    image = BytesIO()
    getattr(cube.sweep.plot, name)(*FIGURES[name]).savefig(image, format="png", dpi=30)
    assert image.getvalue().startswith(b"\x89PNG")


def test_the_distribution_rises_to_the_share_at_or_below_each_error():
    figure = on_paper(ss=[0, 0, 0.02, 0.05]).sweep.plot.errors()
    assert lines(figure.axes[0])["ss"].get_xydata().tolist() == [[0, 0], [0, 50], [2, 75], [5, 100]]


def test_along_draws_the_summarys_means_and_intervals():
    cube = make_cube({"clients": [10, 20]}, 30)
    table = 100 * cube.sweep.summary("clients").xs("jv", level="algorithm")
    panel = cube.sweep.plot.along("clients").axes[0]
    np.testing.assert_allclose(lines(panel)["jv"].get_xydata().T, [[10, 20], table["mean"]])
    bars = np.array(panel.collections[0].get_segments())[..., 1]
    np.testing.assert_allclose(bars, table[["ci_low", "ci_high"]])


def test_along_shows_text_and_unset_values_as_they_are():
    cube = make_cube({"file": [r"$\bad$", "b"], "side": [5, np.nan]})
    figure = cube.sweep.plot.along("side", "distinct_x", split="file")
    figure.savefig(BytesIO(), format="svg")
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["5", "unset"]
    expected = cube.distinct_x.sel(file="b").mean("replicate")
    np.testing.assert_allclose(figure.axes[1].get_lines()[0].get_ydata(), expected)


def test_the_heat_map_puts_each_share_on_its_tile_and_leaves_gaps_blank():
    cube = rough_cube()
    tiles = cube.sweep.plot.fractional_share("side", "clients").axes[0].images[0].get_array()
    np.testing.assert_allclose(
        tiles.filled(np.nan), 100 * cube.fractional.mean(["geometry", "replicate"])
    )


def test_the_cost_plane_marks_the_fractional_instances():
    cube = make_cube(replicates=20)
    marked = cube.where(cube.fractional == 1, drop=True)
    dots = cube.sweep.plot.cost_plane().axes[0].collections[1].get_offsets()
    np.testing.assert_allclose(dots.T, [marked.mean_opening_cost, marked.mean_service_cost])


def test_time_against_size_includes_the_lp():
    cube = make_cube({"clients": [10, 20], "facilities": [3]})
    cube["seconds"][:] = 0.25
    drawn = lines(cube.sweep.plot.time_against_size().axes[0])
    assert drawn["ss"].get_xydata().tolist() == [[30, 1.25], [60, 1.25]]


def test_without_optima_the_axis_names_the_bound():
    figure = unprove(make_cube(), Status.DONE).sweep.plot.errors()
    assert figure.axes[0].get_xlabel() == "Error over the lower bound (%)"


def test_an_algorithm_keeps_its_colour_in_every_figure_and_selection():
    cube = rough_cube()
    figures = (
        cube.sweep.plot.errors(),
        cube.sweep.plot.steps(),
        cube.sel(algorithm="mine").sweep.plot.profiles(),
    )
    assert len({lines(figure.axes[0])["mine"].get_color() for figure in figures}) == 1
    assert len({look(name)["color"] for name in [*BUILT_IN, "mine"]}) == len(BUILT_IN) + 1


def test_users_algorithms_in_one_figure_never_share_a_colour():
    names = ["greedy", "anneal", "baseline", "new"]
    drawn = lines(on_paper(**{name: [0.1] for name in names}).sweep.plot.errors().axes[0])
    assert len({drawn[name].get_color() for name in names}) == len(names)


@pytest.mark.parametrize("name", ["steps", "time_against_size", "fractional_share"])
def test_a_figure_that_does_not_fit_the_cube_says_why(name):
    with pytest.raises(InputError, match=r"takes a step|give a size|two different axes"):
        getattr(on_paper(ss=[0]).sweep.plot, name)()


def tuned(shares=(0.1, 0.3), tries=(2, 10)):
    """Variants of `mine` beside `ss`, with a measure of runs and one of instances."""
    labels = [f"mine(share={share},tries={count})" for share in shares for count in tries]
    table = {"name": "own.py:mine", "share": list(shares), "tries": list(tries)}
    cube = make_cube({"clients": [10, 20], "side": [1, 2]}, 6, (*labels, "ss"))
    cube.attrs["study"] = json.dumps({"algorithms": ["ss", table]})
    return cube.assign(moves=1000 * cube.error, skew=cube.lp_bound - 99.9)


def test_a_users_look_does_not_depend_on_the_company():
    def drawn(*names):
        line = lines(on_paper(**{name: [0.1] for name in names}).sweep.plot.errors().axes[0])["new"]
        return line.get_color(), line.get_marker()

    assert drawn("new") == drawn("greedy", "anneal", "baseline", "new")
    assert len({tuple(look(name).values()) for name in BUILT_IN}) == len(BUILT_IN)


def test_variants_share_a_look_and_each_keeps_its_dash_in_a_selection():
    label, cube = "mine(share=0.3,tries=2)", tuned()
    whole = lines(cube.sweep.plot.errors().axes[0])
    alone = lines(cube.sel(algorithm=[label]).sweep.plot.along("clients").axes[0])[label]
    del whole["ss"]
    assert {line.get_color() for line in whole.values()} == {look("mine")["color"]}
    assert len({line.get_linestyle() for line in whole.values()}) == 4
    assert alone.get_linestyle() == whole[label].get_linestyle() != "-"


def test_of_many_variants_the_best_that_never_failed_is_named():
    cube = tuned((0.1, 0.2, 0.3, 0.4))
    cube["error"].loc[{"algorithm": "mine(share=0.2,tries=10)"}] = 0.001
    cube["error"].loc[{"algorithm": "mine(share=0.4,tries=2)"}] = 0
    erase(cube, Status.FAILED, algorithm="mine(share=0.4,tries=2)", replicate=0)
    figure = cube.sweep.plot.errors(looks={"ss": {"label": "Theirs", "c": "red"}})
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["mine(share=0.2,tries=10)", "mine: 7 others", "Theirs"]
    assert len(figure.axes[0].get_lines()) == 9


def test_one_set_of_looks_serves_every_selection():
    looks = {"mine": {"label": "Ours", "c": "red"}, "absent": {"marker": "x"}}
    figure = tuned(tries=[2]).sweep.plot.errors(algorithms="mine", looks=looks)
    colours = {label: line.get_color() for label, line in lines(figure.axes[0]).items()}
    assert colours == {"Ours(share=0.1,tries=2)": "red", "Ours(share=0.3,tries=2)": "red"}


def test_against_a_parameter_each_value_of_the_other_has_a_line():
    cube = tuned()
    means = 100 * cube.sweep.summary()["mean"]
    drawn = lines(cube.sweep.plot.against_parameter("tries").axes[0])
    assert list(drawn) == ["mine(share=0.1)", "mine(share=0.3)", "ss"]
    expected = [[count, means[f"mine(share=0.3,tries={count})"]] for count in (2, 10)]
    np.testing.assert_allclose(drawn["mine(share=0.3)"].get_xydata(), expected)
    np.testing.assert_allclose(drawn["ss"].get_ydata(), means["ss"])


def test_a_heat_map_holds_each_variants_mean_or_pools_the_other_parameter():
    cube = tuned()
    moves = cube.sweep.unstack("mine").moves
    for x, y in (("share", "tries"), ("clients", "share")):
        tiles = cube.sweep.plot.heat_map(x, y, "moves").axes[0].images[0].get_array()
        np.testing.assert_allclose(tiles, moves.mean(set(moves.dims) - {x, y}).transpose(y, x))


@pytest.mark.parametrize("x", ["clients", "step"])
def test_a_heat_map_puts_the_first_algorithm_on_top(x):
    cube = make_cube({"clients": [10, 20]}, algorithms=("jv", "ssjv"))
    panel = cube.sweep.plot.heat_map(x, "algorithm").axes[0]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["ssjv", "jv"]


def test_an_anytime_algorithm_stands_at_the_time_of_its_best_answer():
    cube = make_cube(algorithms=("climb(time_limit=10)", "climb(time_limit=2)", "jv"))
    cube["best_seconds"] = 0 * cube.seconds + np.array([[7], [1.5], [np.nan]])
    drawn = lines(cube.sweep.plot.cost_against_time("cost").axes[0])
    costs = cube.cost.mean(["replicate", "step"]).values
    np.testing.assert_allclose(drawn["climb"].get_xydata(), [[2.5, costs[1]], [8, costs[0]]])
    np.testing.assert_allclose(drawn["jv"].get_xdata(), cube.seconds.sel(algorithm="jv").mean())


def test_sizes_come_from_a_familys_counts_or_from_the_files(requests):
    cube = make_cube({"level": [1, 2]})
    cube = cube.assign(client_count=0 * cube.optimum + 10 * cube.level, facility_count=cube.optimum)
    assert lines(cube.sweep.plot.time_against_size().axes[0])["jv"].get_xdata().tolist() == [
        1e3,
        2e3,
    ]
    write("a.csv", "site,opening_cost,mill,farm\nnorth,10,1,5\nsouth,4,6,2\n")
    write("b.csv", "site,opening_cost,mill,farm,inn\nnorth,10,1,5,3\nsouth,4,6,2,3\n")
    files = sweep.Study(family="files", grid={"file": "*.csv"}, algorithms=["jv"])
    cube = sweep.run(files, "out.zarr")
    older = cube.copy()
    del older.attrs["sizes"]
    for each in (cube, older):
        assert lines(each.sweep.plot.time_against_size().axes[0])["jv"].get_xdata().tolist() == [
            4,
            6,
        ]


ONE_PANEL = FIGURES | {"heat_map": ("share", "tries"), "against_parameter": ("share",)}
del ONE_PANEL["steps"]


@pytest.mark.parametrize("name", ONE_PANEL)
def test_a_figure_draws_a_users_measure_on_a_users_axes(name):
    figure = Figure()
    draw = getattr(tuned().sweep.plot, name)
    options = {"measure": "moves", "algorithms": "mine(share=0.1,tries=2)"}
    assert draw(*ONE_PANEL[name], ax=figure.subplots(), **options) is figure
    assert any("moves" in panel.get_xlabel() + panel.get_ylabel() for panel in figure.axes)


def test_a_negative_measure_keeps_its_whole_range():
    cube = tuned()
    assert cube.sweep.plot.errors("skew").axes[0].get_xlim()[0] < cube.skew.min() < 0


@pytest.mark.parametrize("ax", [None, Figure().subplots()])
def test_a_pdf_has_no_type_3_font(ax):
    rough_cube().sweep.plot.errors(ax=ax).savefig(pdf := BytesIO(), format="pdf")
    assert b"/CIDFontType2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("size", [3.3, (3.3, 3), "resized"])
def test_at_a_columns_width_nothing_is_cut_off_or_overlaps(name, size):
    draw = getattr(rough_cube().sweep.plot, name)
    figure = draw(*FIGURES[name], figsize=None if size == "resized" else size)
    if size == "resized":
        figure.set_size_inches(3.3, 4)
    figure.draw_without_rendering()
    assert figure.get_figwidth() == 3.3
    parts = [*figure.legends, *figure.texts]
    boxes = [part.get_window_extent() for part in parts]
    if size != "resized":
        boxes += [panel.get_tightbbox() for panel in figure.axes]
    page = figure.bbox.padded(1)
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    assert not any(a.padded(-1).overlaps(b) for a, b in combinations(boxes, 2))


def test_options_that_do_not_fit_are_refused():
    plot, ax = tuned().sweep.plot, Figure().subplots()
    for cause, draw in {
        "2 panels": lambda: plot.profiles(ax=ax),
        "not both": lambda: plot.errors(ax=ax, figsize=3),
        "in inches": lambda: plot.errors(figsize="wide"),
        "Did you mean 'share'": lambda: plot.against_parameter("shares"),
        "use along": lambda: plot.against_parameter("clients"),
        "Did you mean 'tries'": lambda: plot.heat_map("share", "trie"),
        "needs one of runs": lambda: plot.cost_against_time("skew"),
        "Did you mean 'moves'": lambda: plot.errors("move"),
    }.items():
        with pytest.raises(InputError, match=cause):
            draw()


def test_an_algorithm_without_the_parameter_has_a_band_for_its_interval():
    cube = make_cube(algorithms=("jv", "ss"), steps=(1, 2), replicates=30)
    [panel] = cube.sweep.plot.against_parameter("step", "cost").axes
    heights = panel.collections[-1].get_paths()[0].vertices[:, 1]
    interval = cube.sweep.summary(measure="cost").loc["ss", ["ci_low", "ci_high"]]
    np.testing.assert_allclose([heights.min(), heights.max()], interval.to_numpy()[0])


@pytest.mark.parametrize(("axis", "ticks"), [("share", ["1/2", "3/8"]), ("file", ["2", "8"])])
def test_only_files_lose_their_folders(axis, ticks):
    plot = make_cube({axis: ["1/2", "3/8"], "clients": [1, 2]}).sweep.plot
    for figure in (plot.along(axis, "error"), plot.heat_map(axis, "clients", "optimum")):
        assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ticks
