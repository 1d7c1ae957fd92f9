"""`sweep verify` confirms a sound cube, and finds each false number in one that is not."""

import json
import re
import shlex
import zipfile
from pathlib import Path

import fsspec
import numpy as np
import pytest
import zarr

import sweep
import tasks.formats
from sweep.verifying import judging
from tasks.certificates import certifying
from tasks.evaluation.verify import verify
from tasks.exact.search.proof import ExactSearch
from tasks.exact.solver import ExactSolver
from tasks.model.distances import DISTANCES
from tests.sweep.helpers import assert_same, cli, refusal, snapshot, write, write_study
from tests.tasks.cases import triangle

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")

RUN = ["run", "study.toml", "-o", "out.zarr"]
COVERS = """
import numpy as np
import tasks

def covers(rng, facilities=18):
    allowed = rng.random((facilities, 50)).argsort(axis=0) < 3
    costs = rng.uniform(10, 20, facilities), np.where(allowed, 0, np.inf)
    return tasks.Instance(*costs, data={"hint": rng.random(3)})
"""


def verified(*arguments, exit_code=0):
    result = cli("verify", *arguments, "--json")
    assert result.exit_code == exit_code, result.output
    return json.loads(result.stdout)


def counts(found):
    return found["certified"], found["bounded"], found["contradicted"]


def sweep_small(keys=""):
    write_study(f'replicates = 3\nalgorithms = ["ss", "jv"]\n{keys}', "clients = [12, 15]")
    assert cli(*RUN).exit_code == 0


def sweep_covers(replicates):
    write("mine.py", COVERS)
    write("study.toml", f'family = "mine.py:covers"\nalgorithms = []\nreplicates = {replicates}')
    assert cli(*RUN).exit_code == 0


def change(name, index, how):
    """Change a value of the instances with 15 clients."""
    array = zarr.open_array(f"out.zarr/{name}", mode="r+")
    array[(1, 0, 0, *index)] = how(array[(1, 0, 0, *index)])


def follow(repair):
    for command in repair.split(" && "):
        assert cli(*shlex.split(command)[1:]).exit_code == 0


def test_a_sound_cube_is_certified_and_left_as_it_is(requests, here):
    sweep_small("keep_solutions = true")
    before = snapshot(here)
    result = cli("verify", "out.zarr")
    assert (result.exit_code, result.stdout) == (
        0,
        "out.zarr: 6 certified, 0 bounded, 0 contradicted.\n",
    )
    assert counts(verified("out.zarr", "--where", "clients=15", "replicate=1..")) == (
        2,
        0,
        0,
    )
    assert counts(verified("out.zarr", "--sample", 4)) == (4, 0, 0)
    assert snapshot(here) == before
    assert "There is no clients = 13" in refusal("verify", "out.zarr", "--where", "clients=13")


@pytest.mark.slow
def test_a_zip_and_a_url_are_verified_by_real_workers(here):
    sweep_small("keep_solutions = true")
    cli("export", "out.zarr", "-o", "out.zip")
    assert counts(verified("out.zip", "--workers", 2)) == (6, 0, 0)
    fsspec.filesystem("memory").pipe("/verified.zip", Path("out.zip").read_bytes())
    assert counts(verified("memory://verified.zip", "--workers", 1)) == (6, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "index", "how", "message"),
    [
        ("optimum", (2,), lambda x: x * (1 + 1e-9), "The optimum is {}, but a solution costs"),
        ("optimum", (2,), lambda x: x * 0.999, "The optimum is {}, but no solution costs less"),
        ("lp_bound", (2,), lambda x: x * 2, "The lp_bound is {}, but a solution costs"),
        ("lower_bound", (2,), lambda x: x + 1, "The lower_bound is {}, but a solution costs"),
        ("best_cost", (2,), lambda x: x - 1, "The best_cost is {}, but no solution costs less"),
        ("cost", (2, 0, 0), lambda x: x / 2, "The cost of jv@1 is {}, but no solution costs less"),
        ("fingerprint", (2,), lambda x: x + 1, "The fingerprint is {:.0f}, but the instance has"),
    ],
)
def test_a_false_number_is_named_and_its_repair_works(requests, name, index, how, message):
    sweep_small()
    right = sweep.open_cube("out.zarr").load()
    change(name, index, how)
    stored = float(zarr.open_array(f"out.zarr/{name}")[(1, 0, 0, *index)])
    result = cli("verify", "out.zarr")
    assert result.exit_code == 1
    assert "Contradicted: clients=15 facilities=8 max_requirement=2 replicate=2\n" in result.stdout
    assert message.format(stored) in result.stdout
    assert "5 certified, 0 bounded, 1 contradicted" in result.stdout
    follow(re.search("To repair it: (.*)", result.stdout)[1])
    assert counts(verified("out.zarr")) == (6, 0, 0)
    assert_same("out.zarr", right)


@pytest.mark.parametrize(("error", "expected"), [(2**-52, (1, 0, 0)), (1e-9, (0, 0, 1))])
def test_great_circles_may_differ_in_the_last_digit_alone(requests, monkeypatch, error, expected):
    """The referee's processor may have another arcsine than the author's."""
    write("towns.csv", "name,lat,lon\nA,38,23.7\nB,40.6,22.9\nC,35.3,25.1\nD,39.6,19.9\n")
    write("study.toml", 'family = "files"\n[grid]\nfile = "towns.csv"\nmax_open = 2')
    assert cli(*RUN).exit_code == 0
    rule = DISTANCES["great-circle"]
    other = rule._replace(between=lambda a, b: rule.between(a, b) * (1 + error))
    monkeypatch.setitem(DISTANCES, "great-circle", other)
    assert counts(verified("out.zarr", exit_code=expected[2])) == expected
    assert "AVX-512" in refusal(*RUN)


def test_a_kept_solution_is_priced_again(requests):
    sweep_small("keep_solutions = true")
    cost = float(zarr.open_array("out.zarr/cost")[1, 0, 0, 0, 0, 0])
    change("cost", (0, 0, 0), lambda x: x + 5)
    for file in Path("out.zarr/notes/solutions").iterdir():
        file.write_text(file.read_text().replace(f"1.0]\t{cost!r}\t", f"1.0]\t{cost + 5!r}\t"))
    (finding,) = verified("out.zarr", exit_code=1)["findings"]
    (contradiction,) = finding["contradictions"]
    assert "its kept solution costs" in contradiction["message"]
    assert (contradiction["stored"], contradiction["found"]) == (cost + 5, pytest.approx(cost))


def test_a_cost_that_differs_from_its_kept_solution_is_contradicted(requests):
    sweep_small("keep_solutions = true")
    cost = float(zarr.open_array("out.zarr/cost")[1, 0, 0, 0, 0, 0])
    change("cost", (0, 0, 0), lambda x: x + 5)
    (finding,) = verified("out.zarr", exit_code=1)["findings"]
    (contradiction,) = finding["contradictions"]
    assert (contradiction["stored"], contradiction["found"]) == (cost + 5, pytest.approx(cost))


@pytest.mark.slow
def test_a_solution_of_an_earlier_attempt_contradicts_nothing(requests):
    for opened, keeps in ("range(8)", "true"), ("range(5)", "false"):
        write("mine.py", f"def some(instance):\n    return {opened}\n")
        write_study(f'algorithms = ["mine.py:some"]\nkeep_solutions = {keeps}')
        redo = ["--redo", "some"] if keeps == "false" else []
        assert cli(*RUN, *redo).exit_code == 0
    assert counts(verified("out.zarr")) == (1, 0, 0)


@pytest.mark.slow
def test_a_cost_below_a_stored_bound_is_contradicted_without_a_proof(requests, monkeypatch):
    sweep_small()
    monkeypatch.setattr(certifying, "MOST_STEPS", 1)
    change("cost", (2, 0, 0), lambda x: x / 2)
    found = verified("out.zarr", exit_code=1)
    assert counts(found) == (0, 5, 1)
    (contradiction,) = (one for each in found["findings"] for one in each["contradictions"])
    assert re.match("The cost of jv@1 is .*, which is below the stored", contradiction["message"])


@pytest.mark.slow
def test_a_false_bound_is_repaired_in_a_study_that_seeks_no_optimum(requests):
    sweep_small("exact = false")
    change("lower_bound", (2,), lambda x: 2 * x)
    (finding,) = verified("out.zarr", exit_code=1)["findings"]
    follow(finding["repair"])
    assert counts(verified("out.zarr")) == (6, 0, 0)


def believe_any_solution(patch):
    """On every other instance, the search stops at once, with a bound inflated to its cost."""
    search = ExactSolver.search

    def inflated(solver, deadline, *rest, **options):
        if solver._instance.fingerprint % 2:
            return search(solver, deadline, *rest, **options)
        with patch.context() as inner:  # which keeps local search from improving that solution
            inner.setattr(ExactSearch, "prove", lambda *arguments: None)
            search(solver, deadline, *rest, **options)
        solver.lower_bound = verify(solver._instance, solver.is_open).cost
        return None

    patch.setattr(ExactSolver, "search", inflated)


@pytest.mark.slow
def test_every_false_optimum_of_a_solver_with_an_inflated_bound_is_found(requests, monkeypatch):
    with monkeypatch.context() as patch:
        believe_any_solution(patch)
        sweep_covers(30)
        # The solver that `verify` itself starts from is just as wrong.
        found = verified("out.zarr", "--study", "study.toml", exit_code=1)
    stored = sweep.open_cube("out.zarr").optimum.values.ravel()
    true = sweep.run("study.toml", "true.zarr").optimum.values.ravel()
    false = np.flatnonzero(stored > true * (1 + 1e-11)).tolist()
    assert 5 <= len(false) < 30
    assert counts(found) == (30 - len(false), 0, len(false))
    for finding in found["findings"]:
        replicate = finding["coordinates"]["replicate"]
        assert replicate in false
        assert finding["cost"] == pytest.approx(true[replicate])


@pytest.mark.slow
def test_an_export_with_its_instances_needs_no_study_and_no_code_is_run(requests):
    sweep_covers(3)
    assert "--study FILE" in refusal("verify", "out.zarr")
    assert "--study FILE" in refusal("export", "out.zarr", "-o", "paper.zip", "--with-instances")
    assert "NAME.zip" in refusal("export", "out.zarr", "-o", "paper.nc", "--with-instances")
    drawn = sweep.load_instance("out.zarr", study="study.toml", replicate=2)
    for name in "paper.zip", "paper.zarr":
        result = cli("export", "out.zarr", "-o", name, "--with-instances", "--study", "study.toml")
        assert result.exit_code == 0, result.stderr
    Path("mine.py").unlink()
    cli("export", "paper.zarr", "-o", "again.zip", "--with-instances")
    names = zipfile.ZipFile("again.zip").namelist()
    assert len(names) == len(set(names))
    for name in "paper.zip", "paper.zarr", "again.zip":
        assert counts(verified(name)) == (3, 0, 0)
        loaded = sweep.load_instance(name, replicate=2)
        assert loaded.fingerprint == drawn.fingerprint
        np.testing.assert_array_equal(loaded.data["hint"], drawn.data["hint"])
    assert cli("instance", "paper.zip", "replicate=2", "-o", "instance.csv").exit_code == 0

    first, second, _ = sorted(Path("paper.zarr/notes/instances").iterdir())
    first.write_bytes(second.read_bytes())
    assert counts(verified("paper.zarr", exit_code=1)) == (2, 0, 1)
    first.write_bytes(b"damaged")
    assert "is damaged" in refusal("verify", "paper.zarr")


@pytest.mark.slow
def test_an_instance_whose_certificate_runs_out_is_bounded_never_certified(requests, monkeypatch):
    sweep_covers(6)
    monkeypatch.setattr(certifying, "MOST_STEPS", 4)
    cube = sweep.open_cube("out.zarr")
    gapped = int((cube.integrality_gap > 1 + 1e-9).sum())
    found = verified("out.zarr", "--study", "study.toml")
    assert counts(found) == (6 - gapped, gapped, 0) != (6, 0, 0)
    for finding in found["findings"]:
        stored = cube.sel(finding["coordinates"])
        assert finding["gap"] == pytest.approx(stored.integrality_gap.item() - 1)
    assert "The optimum lies between" in cli("verify", "out.zarr", "--study", "study.toml").stdout


def test_a_failure_on_one_instance_confirms_nothing_and_costs_no_other(requests, monkeypatch):
    sweep_small()
    judged = judging._judged

    def failing(claim, *rest):
        if claim.coordinates["replicate"] == 1:
            raise MemoryError("too large")
        return judged(claim, *rest)

    monkeypatch.setattr(judging, "_judged", failing)
    found = verified("out.zarr")
    assert counts(found) == (4, 2, 0)
    assert {each["failure"] for each in found["findings"]} == {"MemoryError: too large"}


@pytest.mark.slow
def test_the_stored_cube_of_the_first_version_is_certified(requests):
    found = verified(Path(__file__).parents[1] / "data" / "version-1.zip")
    assert counts(found) == (found["instances"], 0, 0)


def test_solve_writes_a_certificate_and_says_what_it_proves(here, monkeypatch):
    tasks.formats.write_instance(triangle(), "costs.csv")
    solve = ["solve", "costs.csv", "--certificate", "proof.jsonl"]
    assert "certified: proof.jsonl proves that the optimum costs 8\n" in cli(*solve).stdout
    assert tasks.check(triangle(), "proof.jsonl").optimal
    assert "Leave out --algorithm" in refusal(*solve, "--algorithm", "ss")
    assert "overwrite the input" in refusal("solve", "costs.csv", "--certificate", "costs.csv")

    with monkeypatch.context() as patch:
        patch.setattr(certifying, "MOST_STEPS", 4)
        assert "no cost is below 6, a gap of 33" in cli(*solve).stdout
        found = json.loads(cli(*solve, "--json").stdout)["certificate"]
    assert found == {"file": "proof.jsonl", "status": "bounded", "cost": 8, "lower_bound": 6}
