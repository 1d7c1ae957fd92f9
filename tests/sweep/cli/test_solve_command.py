import csv
import itertools
import json
import re
import shlex
import shutil
import signal
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import tasks
from sweep.cli import main
from sweep.cli.answer import watching
from sweep.cli.answer.data import as_json
from sweep.cli.answer.map import draw_map
from sweep.cli.answer.text import summary
from sweep.cli.answer.view import SolutionView
from tests.manual.pages import examples, text_of
from tests.tasks.formats.helpers import EXAMPLES, ROADS, SITES, TRACTS, needs_public, read

MANUAL = text_of("docs/solve.md") + text_of("docs/reference/formats.md")


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def solve(*arguments, exit_code=0, charset="utf-8"):
    runner = CliRunner(charset=charset)
    outcome = runner.invoke(main, ["solve", *map(str, arguments)], catch_exceptions=False)
    assert outcome.exit_code == exit_code, outcome.output
    return outcome


def solved(*arguments):
    return json.loads(solve(*arguments, "--json").stdout, parse_constant=pytest.fail)


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.mark.parametrize("file", ["costs.csv", "routes.csv"])
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_json_holds_the_optimum_by_name(file, solver):
    answer = solved(file, "--solver", solver)
    assert (answer["status"], answer["cost"], answer["lower_bound"]) == ("optimal", 33, 33)
    assert answer["lp_bound"] == pytest.approx(33)
    assert answer["open"] == ["North", "South"]
    assert answer["assignment"] == {
        "Bakery": ["North"],
        "Clinic": ["North", "South"],
        "Library": ["South"],
        "School": ["South"],
    }


def test_an_algorithm_is_named_and_gets_its_step():
    fine, coarse = (solved("costs.csv", "--algorithm", "jv", "--step", s) for s in (0, 1000))
    assert fine["algorithm"] == "jv"
    assert fine["lower_bound"] <= 33 <= min(fine["cost"], coarse["cost"])
    assert fine["cost"] != coarse["cost"]


@pytest.mark.parametrize("label", ["jv()", "jv#1"])
def test_any_label_of_an_algorithm_takes_its_step(label):
    plain, labelled = (solved("costs.csv", "--algorithm", a, "--step", 1000) for a in ("jv", label))
    assert labelled["cost"] == plain["cost"] != solved("costs.csv", "--algorithm", label)["cost"]


def test_names_stay_text_and_harmless_in_every_form(tmp_path):
    (tmp_path / "odd.csv").write_text("site,007,東京,\x1b[2J\n=A1,1,2,3\n")
    assert solved("odd.csv")["assignment"] == {name: ["=A1"] for name in ("007", "東京", "\x1b[2J")}
    rows = list(csv.reader(solve("odd.csv", "--csv").stdout.splitlines()))
    assert rows[:2] == [["client", "facility", "rank", "cost"], ["007", "'=A1", "1", "1.0"]]
    assert "\\x1b[2J" in solve("odd.csv").stdout
    assert "007" in solve("odd.csv", charset="cp1252").stdout


def test_open_and_closed_sites_show_in_the_answer_and_no_anchor_does():
    answer = solved("costs.csv", "--open", "Centre", "--closed", "North")
    assert (answer["status"], answer["cost"], answer["opening_cost"]) == ("optimal", 38, 22)
    assert answer["open"] == ["Centre", "South"]
    assert list(answer["assignment"]) == ["Bakery", "Clinic", "Library", "School"]
    assert "must be open" not in solve("costs.csv", "--open", "North,Centre").stdout


def test_a_limit_and_a_penalty_show_in_every_form():
    flags = "costs.csv", "--max-open", 1, "--penalty", 8
    answer = solved(*flags)  # South opens for 8, and the clients pay 8 + (7 + 8) + 2 + 1
    assert (answer["cost"], answer["opening_cost"], answer["service_cost"]) == (34, 8, 26)
    assert (answer["unmade"], answer["penalty_cost"]) == ({"Bakery": 1, "Clinic": 1}, 16)
    assert (answer["max_open"], answer["assignment"]["Bakery"]) == (1, [])
    assert "(opening 8, service 10, penalties 16)" in solve(*flags).stdout
    rows = csv.DictReader(solve(*flags, "--csv").stdout.splitlines())
    assert [row["client"] for row in rows] == ["Clinic", "Library", "School"]


@pytest.mark.parametrize("weights", ["--rank-weights=1,0.25", "--failure-probability=0.2"])
@pytest.mark.parametrize("penalty", [4, 1000])
def test_the_parts_of_a_weighted_answer_add_up_to_its_cost(weights, penalty):
    flags = "costs.csv", "--requirement=2", "--open=North", weights, "--penalty", penalty
    answer = solved(*flags)
    rows = csv.DictReader(solve(*flags, "--csv").stdout.splitlines())
    paid = sum(float(row["cost"]) for row in rows) + answer["penalty_cost"]
    assert answer["cost"] - answer["opening_cost"] == pytest.approx(paid)
    assert answer["service_cost"] == pytest.approx(paid)


@pytest.mark.parametrize("file", ["costs.csv", "leasing.toml", "depots.csv --clients towns.csv"])
def test_an_answer_that_opens_nothing_is_shown(file):
    flags = ["--plot", "map.png"] if "depots" in file else []
    assert " 0 of " in solve(*file.split(), "--penalty", 0, *flags).stdout


def test_a_long_answer_is_a_summary_that_points_to_the_output_file(tmp_path):
    (tmp_path / "wide.csv").write_text(
        ",".join(["1"] * 2001) + "\n" + ",".join(["2"] * 2001) + "\n"
    )
    printed = solve("wide.csv", "--format", "matrix", "--no-header").stdout
    assert len(printed.splitlines()) < 10
    assert "-o FILE" in printed


def test_ctrl_c_prints_the_best_answer_so_far(monkeypatch):
    real = watching.solve_reporting

    def interrupted(*arguments, progress, **options):
        signal.raise_signal(signal.SIGINT)
        return real(*arguments, progress=progress, **options)

    monkeypatch.setattr(watching, "solve_reporting", interrupted)
    answer = json.loads(solve("costs.csv", "--json", exit_code=130).stdout)
    assert answer["interrupted"]
    assert answer["lower_bound"] <= 33 <= answer["cost"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_progress_gives_the_best_cost_the_bound_and_the_time():
    assert (
        watching.progress_line(110, 100, 12) == "Solving: best cost 110, bound 100, gap 10%, 12 s"
    )
    assert watching.progress_line(np.nan, 0, 3) == "Solving: no solution yet, bound 0, 3.0 s"


def test_the_proof_can_be_left_to_the_mip_solver(monkeypatch):
    asked, real = [], watching.solve_reporting
    monkeypatch.setattr(
        watching, "solve_reporting", lambda *a, **k: asked.append(k["proof"]) or real(*a, **k)
    )
    answer = solved("costs.csv", "--proof", "mip")
    assert (answer["status"], answer["cost"], asked) == ("optimal", 33, ["mip"])


def test_output_saves_what_would_be_printed(tmp_path):
    assert "Served by" not in solve("costs.csv", "-o", "answer.csv").stdout
    assert (tmp_path / "answer.csv").read_text() == solve("costs.csv", "--csv").stdout


def test_at_the_time_limit_the_gap_is_shown_and_json_has_no_nan():
    instance = tasks.Instance([10], [[1]])
    chosen = {"open": np.array([0]), "assignment": [np.array([0])]}
    stopped = SolutionView(instance, tasks.Result("time_limit", 11, 10, 9, **chosen))
    assert "time limit reached; proven gap 10%" in summary(stopped)
    unbounded = SolutionView(instance, tasks.Result("time_limit", 11, 0, float("nan"), **chosen))
    document = json.loads(as_json(unbounded), parse_constant=pytest.fail)
    assert (document["gap"], document["lp_bound"], document["open"]) == (None, None, ["1"])


def test_a_schedule_serves_each_demand_once_within_its_lease_and_adds_up():
    answer = solved("leasing.toml")
    services = [(lease, service) for lease in answer["schedule"] for service in lease["serves"]]
    assert sorted((service["client"], service["day"]) for _, service in services) == [
        *(("Bakery", day) for day in (0, 1, 2, 3, 4, 7, 8, 9, 10, 11)),
        ("Market", 5),
        ("Market", 12),
    ]
    assert all(0 <= each["day"] - lease["start"] < lease["duration"] for lease, each in services)
    prices = sum(lease["price"] for lease in answer["schedule"])
    assert prices + sum(service["cost"] for _, service in services) == answer["cost"]
    rows = csv.DictReader(solve("leasing.toml", "--csv").stdout.splitlines())
    assert [(row["facility"], int(row["start"]), int(row["day"])) for row in rows] == [
        (lease["facility"], lease["start"], service["day"]) for lease, service in services
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv", "absent.csv: cannot be read"),
        ("costs.csv --requirement 3", "client 'School' has requirement 3, but only 2"),
        ("costs.csv --requirement 0", "whole number from 1"),
        ("costs.csv --opening-cost nan", "--opening-cost is"),
        ("costs.csv --time-limit soon", "not a length of time"),
        ("costs.csv --step 2", "--step needs an --algorithm"),
        ("costs.csv --algorithm jv --step -1", "step"),
        ("costs.csv --algorithm jv-2013 --step 0", "step"),
        ("costs.csv --algorithm jv --proof mip", "--proof is for the optimum"),
        ("costs.csv --max-open 1", "requirement 2, but max_open is 1"),
        ("costs.csv --max-open 2 --algorithm jv", "swap"),
        ("costs.csv --json --csv", "not both"),
        ("costs.csv -o costs.csv", "would overwrite the input"),
        ("costs.csv -o absent/a.csv", "not a folder"),
        ("costs.csv --plot map.png", "needs coordinates"),
        ("depots.csv --clients towns.csv --plot map.bmp", "must end in .png"),
        ("depots.csv --facilities towns.csv", "with --clients"),
        ("depots.csv towns.csv", "put --clients before it"),
    ],
)
def test_bad_input_gets_one_message_and_no_answer(arguments, cause):
    outcome = solve(*arguments.split(), exit_code=2)
    assert cause in outcome.stderr.splitlines()[-1]
    assert not outcome.stdout


def test_an_interrupt_that_numba_wraps_is_still_an_interrupt(monkeypatch):
    def kernel(*_, **__):
        inner = SystemError("returned a result with an exception set")
        inner.__cause__ = KeyboardInterrupt()
        raise SystemError("returned a result with an exception set") from inner

    monkeypatch.setattr("tasks.evaluation.stages.Stages.relax", kernel)
    assert solve("costs.csv", exit_code=130).stderr.endswith("Interrupted.\n")


def test_the_map_is_saved_in_the_format_of_its_name(tmp_path):
    solve("depots.csv", "--clients", "towns.csv", "--plot", "map.SVG")
    assert ElementTree.parse(tmp_path / "map.SVG").getroot().tag.endswith("svg")


def test_the_map_joins_each_client_to_its_facilities_across_the_date_line():
    instance = tasks.Instance(
        [1, 1, 99],
        [[2], [1], [3]],
        2,
        facility_names=["$\\oops{$", "B", "C"],
        facility_points=[[179, -17], [-179, -18], [178, -16]],
        client_points=[[-179.5, -17]],
        geographic=True,
    )
    figure = draw_map(SolutionView(instance, tasks.solve(instance)))
    figure.draw_without_rendering()
    drawn = {collection.get_label(): collection for collection in figure.axes[0].collections}
    assert drawn["Cheapest facility"].get_segments()[0].tolist() == [[180.5, -17], [181, -18]]
    assert drawn["Further facilities"].get_segments()[0].tolist() == [[180.5, -17], [179, -17]]
    assert drawn["Closed facility"].get_offsets().tolist() == [[178, -16]]


@pytest.mark.parametrize(
    "block",
    blocks("console") + examples("docs/planning.md", "console"),
    ids=lambda block: block.split()[3],
)
def test_the_manuals_commands_print_what_it_shows(block):
    command, _, shown = block.partition("\n")
    printed = solve(*shlex.split(command)[3:]).stdout
    assert printed == shown if shown else printed.startswith("Status       optimal")


def test_the_manuals_files_and_python_work(capsys):
    assert blocks("toml") == [(EXAMPLES / "leasing.toml").read_text()]
    whole = [text for text in blocks("csv") + blocks("mathprog") if "\ndemand," not in text]
    assert [read(text).facilities for text in whole] == [3, 2, 2, 2]
    exec(*blocks("python"), {})
    assert "Athens" in capsys.readouterr().out


def brute_force(instance, opening_cost):
    """The optimum at requirement 2. With 16 facilities, every subset can be tried."""
    halves = []
    for part in np.array_split(instance.service_cost, 2):
        choices = np.array(list(itertools.product([False, True], repeat=len(part))))
        halves.append((choices.sum(1), np.sort(np.where(choices[..., None], part, np.inf), 1)))
    (counts, left), (other_counts, right) = halves
    best = np.inf
    for count, (nearest, second, *_) in zip(counts, left, strict=True):
        two = np.minimum(nearest + right[:, 0], np.minimum(nearest + second, right[:, :2].sum(1)))
        best = min(best, (two.sum(1) + opening_cost * (count + other_counts)).min())
    return best


@needs_public
@pytest.mark.parametrize(
    ("file", "options", "opening_cost", "note"),
    [
        (ROADS, {}, None, "cost = 'distance', facility = 'name', client = 'DestinationName'"),
        (ROADS, {}, 200_000_000, "multiplied by its demand"),
        (SITES, {"clients": TRACTS}, None, "every facility is free to open"),
        (SITES, {"clients": TRACTS}, 40, "client = 'NAME', longitude = 'long', latitude = 'lat'"),
    ],
)
def test_san_francisco_solves_as_it_is_with_a_requirement_of_2(file, options, opening_cost, note):
    flags = [f"--{name}={value}" for name, value in options.items()]
    flags += [f"--opening-cost={opening_cost}"] if opening_cost else []
    outcome = solve(file, "--requirement=2", "--json", *flags)
    answer = json.loads(outcome.stdout)
    assert note in outcome.stderr
    assert answer["status"] == "optimal"
    optimum = brute_force(tasks.read_instance(file, **options), opening_cost or 0)
    assert answer["cost"] == pytest.approx(optimum, rel=1e-12)
    assert len(set(answer["assignment"]["060750479.01"])) == 2
    assert len(answer["assignment"]) == 205


def test_no_facility_hides_a_penalty_on_the_map_and_the_legend_stays_legible():
    points = np.column_stack(np.divmod(np.arange(900.0), 30))
    instance = tasks.PointInstance(points, points, 1e6, penalty=3, must_open=[0])
    axes = draw_map(SolutionView(instance, tasks.solve(instance))).axes[0]
    layer = {collection.get_label(): collection.get_zorder() for collection in axes.collections}
    assert layer["Closed facility"] < layer["Client"] < layer["Open facility"]
    assert layer["Open facility"] < layer["Client with a penalty"]
    handles = {handle.get_label(): handle for handle in axes.get_legend().legend_handles}
    assert handles["Closed facility"].get_linewidth()[0] >= 0.8


def test_a_wide_gap_has_no_exponent():
    assert "gap 1,010%" in watching.progress_line(111, 10, 1)
