import csv
import re
import shutil
import subprocess

import highspy
import numpy as np
import pytest

import tasks
from tasks.formats import write_instance, writing
from tasks.instance import costs_of
from tests.tasks.formats.helpers import EXAMPLES, SMALL, SMALL_OPTIMUM, contents, numbers

needs_glpsol = pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")

# Opening all by halves costs 3, so a model that forgot y is whole would miss the optimum of 4.
FRACTIONAL = tasks.Instance([2, 2, 2], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])
# The long lease at 5, then 1 + 1 + 2 for service. The last lease can serve nobody.
LEASING = tasks.LeasingInstance(
    [[1, 2], [0.5, np.inf]],
    [(1, 0, 1, 3), (0, 0, 4, 5), (1, 0, 1, 4), (0, 2, 1, 1), (1, 1, 1, 0)],
    [[1, 0, 1], [0, 1, 0]],
    facility_names=['the "big" one', "=B"],
    client_names=["007", "Zoë\\"],
)
OPTIMA = [(SMALL, SMALL_OPTIMUM), (FRACTIONAL, 4), (LEASING, 9)]

AWKWARD = [
    *("007", "NA", "1e5", "inf", "a,b", "a;b;1;2", 'say "hi"', "two\nlines", "a\tb", "# 1", "東京"),
    *("=1+1", "+1", "-1", "@A1", "'=1", "'s-Hertogenbosch", "a;=1"),
    *("requirement", "Opening Cost", "client", "cost", "x", "y", "lat", "Total", "demand", "id"),
]


def random_instance(forbidden, **names):
    rng, size = np.random.default_rng(1), len(AWKWARD)
    cost = rng.random((size, size)) * 10.0 ** rng.integers(-9, 14, (size, size))
    cost[rng.random(cost.shape) < forbidden] = np.inf
    return tasks.Instance(rng.random(size), cost, rng.integers(1, 4, size), **names)


def written(instance, path):
    return write_instance(instance, path)[0]


@pytest.mark.parametrize("name", ["a.csv", "a.dat", "a.CSV.gz", "a.dat.gz"])
@pytest.mark.parametrize("forbidden", [0, 0.5])
def test_data_reads_back_to_the_last_bit(tmp_path, name, forbidden):
    instance = random_instance(forbidden)
    path = written(instance, tmp_path / name)
    assert tasks.read_instance(path).fingerprint == instance.fingerprint
    assert path.read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_awkward_names_read_back_from_csv_and_none_is_a_formula(tmp_path):
    instance = random_instance(0.2, facility_names=AWKWARD, client_names=AWKWARD)
    path = written(instance, tmp_path / "a.csv")
    assert contents(tasks.read_instance(path)) == contents(instance)
    cells = [cell for row in csv.reader(path.read_text().splitlines(True)) for cell in row]
    assert "007" in cells
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_a_leasing_file_reads_back_with_its_names(tmp_path):
    again = tasks.read_instance(written(LEASING, tmp_path / "a.toml"))
    assert again.fingerprint == LEASING.fingerprint
    assert (again.site_names, again.customer_names) == (LEASING.site_names, LEASING.customer_names)


@pytest.mark.parametrize("name", ["a.csv", "a.dat"])
def test_leasing_reads_back_as_its_reduction(tmp_path, name):
    assert numbers(tasks.read_instance(written(LEASING, tmp_path / name))) == numbers(LEASING)


@pytest.mark.parametrize("name", ["a.csv", "a.dat", "a.lp", "a.mps", "a.toml"])
def test_leasing_is_written_without_its_dense_matrix(tmp_path, name):
    instance = tasks.read_instance(EXAMPLES / "leasing.toml")
    write_instance(instance, tmp_path / name)
    assert "matrix" not in vars(costs_of(instance))


@needs_glpsol
@pytest.mark.parametrize(("instance", "optimum"), OPTIMA)
@pytest.mark.parametrize(
    "arguments", ["--model ftfl.mod --data a.dat", "--lp a.lp", "--freemps a.mps"]
)
def test_glpsol_finds_the_same_optimum(tmp_path, instance, optimum, arguments):
    write_instance(instance, tmp_path / arguments.split()[-1])
    subprocess.run(["glpsol", *arguments.split(), "-o", "out"], cwd=tmp_path, check=True)
    report = (tmp_path / "out").read_text()
    assert "INTEGER OPTIMAL" in report
    assert float(re.search(r"cost = (\S+)", report)[1]) == optimum


@pytest.mark.parametrize(("instance", "optimum"), OPTIMA)
@pytest.mark.parametrize("name", ["a.lp", "a.mps"])
def test_highs_finds_the_same_optimum(tmp_path, instance, optimum, name):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)  # as the oracle does: a process cannot change the count
    highs.readModel(str(written(instance, tmp_path / name)))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum)


def test_an_edited_model_is_not_overwritten(tmp_path, caplog):
    _, model = write_instance(SMALL, tmp_path / "a.dat")
    model.write_text("mine")
    write_instance(SMALL, tmp_path / "b.dat")
    assert model.read_text() == "mine"
    assert "differs from the shipped model" in caplog.text


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failure):
    def failing(_):
        yield "x" * 100_000
        raise failure

    path = tmp_path / "a.csv"
    path.write_text("old")
    monkeypatch.setitem(writing._WRITERS, "csv", failing)
    with pytest.raises((KeyboardInterrupt, tasks.InputError)):
        write_instance(SMALL, path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.csv", "old")]


@pytest.mark.parametrize(
    ("name", "format", "cause"),
    [
        ("a.xlsx", None, "must end in one of .dat, .csv"),
        ("a", "mathprg", "Did you mean 'mathprog'"),
        ("a.toml", None, "Only a leasing instance"),
        ("absent/a.csv", None, "cannot be written"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_nothing(tmp_path, name, format, cause):
    with pytest.raises(tasks.InputError, match=cause):
        write_instance(SMALL, tmp_path / name, format)
    assert not list(tmp_path.iterdir())
