"""The limit, the weights and the penalties: as options for reading, and in written files."""

import re
import subprocess

import highspy
import numpy as np
import pytest

import tasks
from tasks.formats import DISTANCE_NAMES, write_instance
from tasks.formats.writers import tables
from tasks.model.distances import DISTANCES
from tests.tasks.formats.helpers import COSTS, EXAMPLES, OPENING, lines, optimum, read, refusal
from tests.tasks.formats.test_writing import AWKWARD, LEASING, needs_glpsol

BARE = "site,a,b,c\nNorth,1,5,inf\nSouth,6,2,4\ndemand,2,1,0\n"
PATH = "3 2 1\n1 2 4\n2 3 5\n"
NODES = "DIMENSION: {}\nEDGE_WEIGHT_TYPE: {}\nNODE_COORD_SECTION\n{}EOF\n"
FIELDS = [
    {"max_open": 1},
    {"must_open": [2]},
    {"requirement": [2, 1, 3, 2], "rank_weights": [1, 0.25, 0]},
    {"requirement": 2, "failure_probability": 0.3},
    {"penalty": 13},
    {"penalty": [np.inf, 0, 5, 20], "requirement": [1, 2, 4, 2]},
    {"requirement": 3, "max_open": 2, "must_open": [0], "rank_weights": [3, 2, 1], "penalty": 45},
]


def model(instance):
    weights, penalty = instance.rank_weights, instance.penalty
    return {
        "max_open": instance.max_open,
        "must_open": instance.must_open.tolist(),
        "rank_weights": None if weights is None else weights.tolist(),
        "penalty": None if penalty is None else penalty.tolist(),
    }


def test_the_options_become_the_instances_fields(caplog):
    instance = read(BARE, max_open=1, rank_weights="1, 0.5", penalty=10, open="South")
    assert model(instance) == {
        "max_open": 1,
        "must_open": [1],
        "rank_weights": [1, 0.5],
        "penalty": [20, 10, 0],  # times the demand
    }
    assert (instance.clients, instance.opening_cost.tolist()) == (3, [0, 0])
    assert "no opening costs" not in caplog.text
    assert read(BARE, penalty=10, unweighted=True).penalty.tolist() == [10, 10, 10]
    assert read(BARE, penalty=[1, 2, np.inf]).penalty.tolist() == [2, 2, np.inf]
    assert read(BARE, failure_probability=0.25).rank_weights.tolist() == [0.75]


def test_an_open_site_has_the_fingerprint_that_its_anchor_had():
    anchored = tasks.Instance([0, 0], [[2, 5, np.inf, np.inf], [12, 2, 0, 0]], anchors=1)
    assert read(BARE, open="South").fingerprint == anchored.fingerprint


@pytest.mark.parametrize(
    ("options", "limit"),
    [({}, 1), ({"max_open": 2}, 2), ({"opening_cost": 0}, None), ({"opening_cost": 3}, None)],
)
def test_a_p_median_file_has_its_own_p_unless_an_option_takes_its_place(options, limit, caplog):
    assert read(PATH, **options).max_open == limit
    assert ("takes no account of it: the number" in caplog.text) == (limit is None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_open": 1.5}, "--max-open is a whole number"),
        ({"max_open": 1, "open": "North,South"}, "2 facilities must be open"),
        ({"rank_weights": "1;2"}, "numbers with commas between them"),
        ({"rank_weights": [1, 2]}, "rise"),
        ({"rank_weights": 1, "failure_probability": 0.1}, "not both"),
        ({"failure_probability": 1}, "less than 1"),
        ({"penalty": -1}, "--penalty is from 0"),
        ({"penalty": "5"}, "--penalty is from 0"),
        ({"penalty": [1, 2]}, "2 entries"),
        ({"must_open": [0]}, "as `open`"),
        ({"distance": "floor"}, "--distance is for points"),
        ({"distance": "manhatan"}, "Did you mean 'manhattan'"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, cause):
    assert cause in refusal(BARE, **options)


def test_a_leasing_file_takes_a_limit_and_a_penalty_but_no_weights():
    text = (EXAMPLES / "leasing.toml").read_text()
    assert read(text, max_open=2, penalty=7).max_open == 2
    assert "one lease" in refusal(text, failure_probability=0.1)


def test_the_help_lists_the_distances_that_there_are():
    assert set(DISTANCE_NAMES) == set(DISTANCES)


@pytest.mark.parametrize(
    ("rule", "distance", "cost"),
    [
        ("EUC_2D", None, 4),
        ("CEIL_2D", None, 4),
        ("EUC_2D", "floor", 3),
        ("ATT", "floor", 3),
        ("EUC_2D", "manhattan", 5),
    ],
)
def test_tsplib_nodes_become_points(rule, distance, cost):
    instance = read(NODES.format(2, rule, "1 0 0\n2 2 3\n"), distance=distance)
    assert isinstance(instance, tasks.PointInstance)
    assert instance.service_cost.tolist() == [[0, cost], [cost, 0]]


def test_more_nodes_than_a_matrix_can_hold_are_read():
    nodes = lines(*([k, k, 0] for k in range(1, 20_001)), between=" ")
    instance = read(NODES.format(20_000, "EUC_2D", nodes), max_open=5, closed="1", open="3")
    assert (instance.facilities, instance.must_open.tolist()) == (19_999, [1])
    assert instance.cost_of(np.array([0]), np.array([19_999])).tolist() == [19_998]
    assert "limit" in refusal(NODES.format(20_000, "ATT", nodes))


def test_a_closed_site_leaves_a_long_table_with_its_pairs():
    instance = tasks.read_instance(EXAMPLES / "routes.csv", closed="North", requirement=1)
    whole = tasks.read_instance(EXAMPLES / "routes.csv")
    assert instance.service_cost.tolist() == whole.service_cost[1:].tolist()


def in_each_form(fields):
    costs = np.array(COSTS, dtype=float)
    facility, client = np.nonzero(costs < 60)
    points = [[0, 0], [30, 5], [9, 20]], [[1, 1], [25, 0], [8, 8], [0, 30]]
    return [
        tasks.Instance(OPENING, costs, **fields),
        tasks.Instance.from_pairs(OPENING, facility, client, costs[facility, client], **fields),
        tasks.PointInstance(*points, OPENING, demand=[1, 2, 0, 1], distance="floor", **fields),
    ]


@pytest.mark.parametrize("fields", FIELDS[:2] + FIELDS[3:])
@pytest.mark.parametrize("name", ["a.csv", "a.dat"])
def test_every_field_reads_back(tmp_path, monkeypatch, name, fields):
    for largest_matrix in (0, 100):
        monkeypatch.setattr(tables, "_LARGEST_MATRIX_OF_POINTS", largest_matrix)
        for instance in in_each_form(fields):
            again = tasks.read_instance(write_instance(instance, tmp_path / name)[0])
            assert (again.fingerprint, model(again)) == (instance.fingerprint, model(instance))


def test_awkward_names_and_a_client_without_pairs_read_back(tmp_path):
    count = len(AWKWARD)
    names = {"facility_names": AWKWARD, "client_names": AWKWARD}
    pairs = range(1, count), range(1, count), np.ones(count - 1)
    fields = {"penalty": np.arange(count), "must_open": range(count)}
    instance = tasks.Instance.from_pairs(np.ones(count), *pairs, **names, **fields)
    again = tasks.read_instance(write_instance(instance, tmp_path / "a.csv")[0])
    assert (again.fingerprint, again.client_names) == (instance.fingerprint, tuple(AWKWARD))


def test_side_data_is_not_left_out_in_silence(tmp_path, caplog):
    write_instance(tasks.Instance(OPENING, COSTS, data={"prediction": 1}), tmp_path / "a.csv")
    assert "without data['prediction']" in caplog.text


def test_a_leasing_file_holds_its_fields(tmp_path):
    instance = LEASING.replace(max_open=2, penalty=[np.inf, 3], must_open=[2])
    again = tasks.read_instance(write_instance(instance, tmp_path / "a.toml")[0])
    assert (again.fingerprint, model(again)) == (instance.fingerprint, model(instance))


def test_an_option_takes_the_place_of_what_the_file_states():
    text = "#max_open;1;;\n#failure_probability;0.5;;\n#must_open;North;;\n" + BARE.replace(
        ",", ";"
    )
    instance = read(text, max_open=2, rank_weights=[2], open="South")
    assert model(instance) == {
        "max_open": 2,
        "must_open": [0, 1],
        "rank_weights": [2],
        "penalty": None,
    }


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("#max_open,x\n", "line 1: #max_open is 'x', which is not a number"),
        ("#max_open,1\n#max_open,2\n", "line 2: #max_open appears twice"),
        ("#penalty,d,3\n", "line 1: #penalty names 'd', but the table has no such client"),
        ("#distance,floor\n", "line 1: #distance is for points"),
    ],
)
def test_a_bad_marked_row_is_refused_with_its_line(rows, cause):
    assert cause in refusal(rows + BARE)


@pytest.mark.parametrize("fields", FIELDS)
@pytest.mark.parametrize("name", ["a.lp", "a.mps"])
def test_highs_finds_the_optimum_of_the_written_model(tmp_path, name, fields):
    instance = tasks.Instance(OPENING, COSTS, **fields)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.readModel(str(write_instance(instance, tmp_path / name)[0]))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(instance))


@needs_glpsol
@pytest.mark.parametrize("fields", FIELDS)
@pytest.mark.parametrize("flags", ["--model ftfl.mod --data a.dat", "--lp a.lp", "--freemps a.mps"])
def test_glpsol_finds_the_optimum_of_the_written_model(tmp_path, flags, fields):
    instance = tasks.Instance(OPENING, COSTS, **fields)
    write_instance(instance, tmp_path / flags.split()[-1])
    subprocess.run(["glpsol", *flags.split(), "-o", "out"], cwd=tmp_path, check=True)
    cost = re.search(r"cost = (\S+)", (tmp_path / "out").read_text())[1]
    assert float(cost) == pytest.approx(optimum(instance))


@pytest.mark.parametrize(
    ("rows", "options", "penalty"),
    [
        ("#penalty;12,5\n", {}, [12.5] * 3),
        ("#penalty;1.200,5\n", {}, [1200.5] * 3),
        ("#penalty;1.200\n", {"decimal": ","}, [1200] * 3),
        ("#penalty;b;4\n#penalty;20\n", {}, [20, 4, 20]),
        ("#penalty;20\n#penalty;b;4\n", {}, [20, 4, 20]),
    ],
)
def test_marked_penalties_in_any_notation_and_order(rows, options, penalty):
    assert read(rows + BARE.replace(",", ";"), **options).penalty.tolist() == penalty


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("#penalty;1.200\n", "line 1: #penalty is '1.200', which may be 1.2 or 1200"),
        ("#penalty;4\n#penalty;9\n", "line 2: #penalty appears twice for all clients"),
        ("#penalty;a;4\n#penalty;a;9\n", "line 2: #penalty appears twice for 'a'"),
    ],
)
def test_a_doubtful_penalty_is_refused(rows, cause):
    assert cause in refusal(rows + BARE.replace(",", ";"))


@pytest.mark.parametrize(
    "row", ["# max_open,1", "#max-open,1", "#Max Open = 1", "#max_open 1", "Sites,1", "#open,North"]
)
def test_a_row_that_only_looks_like_a_setting_gets_a_warning(row, caplog):
    assert read(f"{row}\n{BARE}").max_open is None
    assert re.search("line 1: .* sets nothing", caplog.text)


def test_marked_rows_count_only_in_the_main_file(read_files):
    points = "#rank_weights,1,0.5,0.25\nname,x,y\nA,0,0\nB,3,4\n"
    instance = read_files(points, clients=points, requirement=2)
    assert tasks.solve(instance).cost == 5
    with pytest.raises(tasks.InputError, match="line 1: #max_open is read only in the main file"):
        read_files(BARE, facilities="#max_open,1\nsite,opening cost\nNorth,1\nSouth,2\n")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (BARE + "Penalty,3,3,3\n", "the row 'Penalty' is taken for costs. To set"),
        (BARE + "Capacity,3,3,3\n", "the row 'Capacity' is taken for costs"),
        ("site,must_open,a\nNorth,1,5\n", "the column 'must_open' is taken for costs. To set"),
        ("name,x,y,Open?\nA,0,0,yes\nB,3,4,no\n", "no account of it: the column 'Open?'. To set"),
    ],
)
def test_a_row_or_column_that_is_headed_as_a_field_gets_a_warning(text, warning, caplog):
    read(text)
    assert warning in caplog.text


def test_names_like_the_fields_are_written_so_that_they_read_back(tmp_path, caplog):
    names = {"facility_names": ["#penalty", "#must_open", "Open"]}
    instance = tasks.Instance(OPENING, COSTS, must_open=[0], **names)
    again = tasks.read_instance(write_instance(instance, tmp_path / "a.csv")[0])
    assert list(again.facility_names) == names["facility_names"]
    assert again.fingerprint == instance.fingerprint
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("row", "options"), [("#distance,floor\n", {}), ("", {"distance": "floor"})]
)
def test_a_plane_distance_between_degrees_gets_a_warning(row, options, caplog):
    caplog.set_level("INFO", "tasks.formats")
    instance = read(row + "name,lat,lon\nA,50,10\nB,53,14\n", **options)
    assert instance.service_cost.tolist() == [[0, 5], [5, 0]]
    assert "costs are in degrees" in caplog.text
    assert "distances are along great circles" not in caplog.text
