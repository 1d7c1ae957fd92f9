"""Whatever a certificate says, the checker never gives a bound above the optimum."""

import ast
import gzip
import json
from collections import Counter
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import tasks
from tasks.certificates import certificate, checker
from tasks.certificates.certificate import Bound, Branch, Leaf, Malformed
from tasks.certificates.certifying import certificate_of
from tasks.certificates.checker import checked
from tests.clocks import AMPLE
from tests.tasks.cases import triangle
from tests.tasks.test_model import random_model

HEAD = {"format": "ftfl-certificate 1", "open": [0, 1], "facility": [0, 0, 1], "client": [0, 1, 2]}
LEAF = {"leaf": True}


def exact_optimum(instance):
    """By brute force in fractions, so that a bound may not exceed it in its last bit either."""
    ranks = instance.requirement.max()
    weights = np.ones(ranks) if instance.rank_weights is None else instance.rank_weights
    penalty = np.full(instance.clients, np.inf) if instance.penalty is None else instance.penalty
    most = instance.facilities if instance.max_open is None else instance.max_open
    costs = []
    for size in range(min(most, instance.facilities) + 1):
        for opened in map(list, combinations(range(instance.facilities), size)):
            nearest = np.sort([*instance.service_cost[opened], *[penalty] * ranks], axis=0)
            terms = [(1, cost) for cost in instance.opening_cost[opened]]
            for j, need in enumerate(instance.requirement):
                terms += zip(weights[:need], nearest[:need, j], strict=True)
            if set(instance.must_open) <= set(opened) and all(c < np.inf for _, c in terms):
                costs.append(sum(Fraction(w) * Fraction(c) for w, c in terms))
    return min(costs, default=None)


def gapped_instance(rng, requirement):
    """Near-covers of seven facilities, whose LP is mostly fractional."""
    near = rng.random((7, len(requirement))).argsort(axis=0) <= requirement
    service = np.where(near, rng.uniform(0, 1, near.shape), rng.choice([30, np.inf]))
    opening = rng.uniform(8, 10, 7)
    if rng.random() < 0.3:
        opening, service = opening.round(), service.round()
    model = random_model(rng, 7, requirement) if rng.random() < 0.7 else {}
    return tasks.Instance(opening, service, requirement, **model)


def altered(steps, rng):
    """The steps with one fault, and the name of its kind."""
    steps, place = list(steps), int(rng.integers(len(steps)))
    step, facility = steps[place], np.array([rng.integers(7)])
    kind = rng.choice(["drop", "cut", "alpha", "lambda", "flip", "fix"])
    if kind == "cut":  # a whole subtree gives way to a leaf, so the tree stays well-formed
        end, waiting = place, 1
        while waiting:
            waiting += isinstance(steps[end], Branch) - isinstance(steps[end], Leaf)
            end += 1
        steps[place:end] = [Leaf()]
    elif kind == "drop" or isinstance(step, Leaf):
        kind = "drop"
        del steps[place]
    elif isinstance(step, Branch):
        kind, steps[place] = "branch", Branch(int(facility[0]))
    elif kind == "alpha":
        factor = rng.choice([1 + 1e-15, 1.1, 1e6]) ** rng.choice([0, 1, -1], len(step.alpha))
        steps[place] = step._replace(alpha=(step.alpha + rng.choice([0, 1])) * factor)
    elif kind == "lambda":
        steps[place] = step._replace(multiplier=rng.choice([-5, 0, 0.1, 7, 1e9]))
    elif kind == "flip":
        steps[place] = step._replace(opened=step.closed, closed=step.opened)
    else:
        steps[place] = step._replace(**{rng.choice(["opened", "closed"]): facility})
    return steps, str(kind)


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 250), marks=pytest.mark.slow)])
def test_no_altered_certificate_proves_more_than_is_true(seeds):
    weakened = Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        requirement = rng.integers(1, 3, 12)
        try:
            instance, other = gapped_instance(rng, requirement), gapped_instance(rng, requirement)
            optimum, other_optimum = exact_optimum(instance), exact_optimum(other)
            # A poor first solution makes for a larger tree.
            known = np.arange(7) if instance.max_open is None else None
            true = certificate_of(instance, AMPLE, known)
        except tasks.InputError:
            continue
        assert checked(instance, true).optimal
        trials = [(other, other_optimum, true, "another instance")]
        flipped = true._replace(open=np.setxor1d(true.open, [rng.integers(7)]))
        trials.append((instance, optimum, flipped, "solution"))
        for _ in range(30):
            steps, kind = altered(true.steps, rng)
            trials.append((instance, optimum, true._replace(steps=steps), kind))
        for target, least, proof, kind in trials:
            try:
                found = checked(target, proof)
            except Malformed:
                weakened[kind] += 1
                continue
            if least is None:
                assert found.cost == np.inf
            else:
                assert Fraction(found.lower_bound) <= least
                assert found.cost >= float(least)
            weakened[kind] += not found.optimal
    # So the faults were real ones, and the checker saw them.
    for kind in "drop", "cut", "alpha", "lambda", "fix", "solution", "another instance":
        assert weakened[kind]


def test_no_digit_is_lost_beside_huge_numbers():
    """In floats, α − c would round to α, and the bound would come out as 0 or above the cost."""
    instance = tasks.Instance([0.1], [[0.2, 1e-20]])
    bound = Bound(np.array([1e90, 1e50]), 1e70, np.zeros(0, int), np.zeros(0, int))
    proof = certificate.Certificate(
        np.array([0]), np.array([0, 0]), np.array([0, 1]), [bound, Leaf()]
    )
    exact = Fraction(0.1) + Fraction(0.2) + Fraction(1e-20)
    found = checked(instance, proof)
    assert found.cost == float(exact)
    assert Fraction(found.lower_bound) <= exact < Fraction(np.nextafter(found.lower_bound, 1))


@pytest.mark.parametrize(
    ("solution", "model"),
    [
        ({"open": [0]}, {}),
        ({"facility": [0, 0], "client": [0, 1]}, {}),
        ({"facility": [0, 0, 0, 1], "client": [0, 0, 1, 2]}, {"requirement": [2, 1, 1]}),
        ({}, {"max_open": 1}),
        ({}, {"must_open": [2]}),
        ({}, {"service_cost": [[np.inf, 0, 9], [9, 0, 0], [0, 9, 0]]}),
    ],
)
def test_an_infeasible_solution_costs_infinity(solution, model, tmp_path):
    file = written(tmp_path, HEAD | solution, LEAF)
    assert tasks.check(triangle().replace(**model), file) == (np.inf, 0, False)


@pytest.mark.parametrize(
    ("name", "value"),
    [("max_open", 1), ("must_open", [2]), ("penalty", 0.5), ("rank_weights", np.zeros(1))],
)
def test_a_users_own_attribute_is_no_part_of_the_problem(name, value, tmp_path):
    instance = triangle()
    setattr(instance, name, value)
    tasks.certify(instance, file := tmp_path / "proof.jsonl")
    assert tasks.check(instance, file) == (8, 8, True)
    huge = bound(alpha=[9, 9, 9], **{"lambda": 14})
    assert tasks.check(instance, written(tmp_path, HEAD, huge, LEAF)) == (8, 0, False)


@pytest.mark.parametrize(("alpha", "multiplier"), [(np.nan, 0), (np.inf, 0), (0, np.inf)])
def test_a_certificate_that_no_reader_has_seen_needs_finite_numbers(alpha, multiplier):
    """`sweep verify` writes no file. A NaN would hide a row's pairs from all the other steps."""
    nothing = np.zeros(0, int)
    steps = [
        Bound(np.full(3, 50.0), 0.0, nothing, nothing),
        Bound(np.full(3, alpha), multiplier, nothing, nothing),
        Leaf(),
    ]
    with pytest.raises(Malformed, match="finite"):
        checked(triangle(), certificate.Certificate(nothing, nothing, nothing, steps))


def written(folder, *lines):
    file = folder / "proof.jsonl"
    file.write_text(
        "".join(f"{line if isinstance(line, str) else json.dumps(line)}\n" for line in lines)
    )
    return file


def bound(**fields):
    return {"alpha": [2, 2, 2], "lambda": 0, "open": [], "close": []} | fields


def test_a_certificate_that_is_written_by_the_manual_is_accepted(tmp_path):
    lines = [HEAD, {"branch": 0}, bound(alpha=[0, 0, 4]), LEAF, bound(alpha=[4, 4, 0]), LEAF]
    assert tasks.check(triangle(), written(tmp_path, *lines)) == (8, 8, True)
    assert tasks.check(triangle(), written(tmp_path, HEAD, bound(), LEAF)) == (8, 6, False)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "first line"),
        (["facility,cost"], "line 1 is not a whole JSON object"),
        ([[1, 2]], "line 1 is not a whole JSON object"),
        ([HEAD | {"format": "ftfl-certificate 2"}, LEAF], "does not give the format"),
        ([HEAD], "cut short"),
        ([HEAD, {"branch": 0}, LEAF], "cut short"),
        ([HEAD, LEAF, LEAF], "goes on after"),
        ([HEAD, "[" * 500 + "]" * 500], "nested too deeply"),
        ([HEAD, "[" * 1_000_000], "too long"),
        ([HEAD, {"branch": 3}, LEAF, LEAF], "from 0 to 2"),
        ([HEAD, {"branch": -1}, LEAF, LEAF], "from 0 to 2"),
        ([HEAD, {"branch": True}, LEAF, LEAF], "from 0 to 2"),
        ([HEAD | {"open": None}, LEAF], '"open" must hold'),
        ([HEAD | {"client": [0]}, LEAF], "differ in length"),
        ([HEAD, {"cut": 1}], "is not a step"),
        ([HEAD, bound(alpha=[1, 2]), LEAF], "must hold 3 numbers"),
        ([HEAD, bound(alpha=[1, 2, np.nan]), LEAF], "numbers from 0"),
        ([HEAD, bound(alpha=[1, 2, 10**400]), LEAF], "numbers from 0"),
        ([HEAD, bound(alpha=[1, 2, "3"]), LEAF], "numbers from 0"),
        ([HEAD, bound(**{"lambda": -1}), LEAF], "numbers from 0"),
        ([HEAD, *['{"branch":0}'] * 600_000], "more than 500,000 steps"),
    ],
)
def test_a_malformed_file_is_refused_with_the_cause(lines, cause, tmp_path):
    with pytest.raises(tasks.InputError, match=f"proof.jsonl cannot be checked.*{cause}"):
        tasks.check(triangle(), written(tmp_path, *lines))


def test_a_file_that_is_cut_short_anywhere_is_refused(tmp_path):
    tasks.certify(triangle(), file := tmp_path / "proof.jsonl")
    whole = file.read_bytes()
    for length in range(len(whole) - 1):
        file.write_bytes(whole[:length])
        with pytest.raises(tasks.InputError, match="cannot be checked"):
            tasks.check(triangle(), file)


def test_endless_absent_and_damaged_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(certificate, "MOST_BYTES", 10_000)
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b" " * 10**7))
    (tmp_path / "cut.gz").write_bytes(gzip.compress(json.dumps(HEAD).encode())[:-9])
    (tmp_path / "binary").write_bytes(bytes(range(255, 0, -1)))
    causes = {"/dev/zero": "more than 10,000 bytes", "bomb.gz": "more than 10,000 bytes"}
    causes |= {"cut.gz": "cannot be read", "absent": "cannot be read", "binary": "line 1"}
    for name, cause in causes.items():
        with pytest.raises(tasks.InputError, match=cause):
            tasks.check(triangle(), tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "cause"), [("MOST_PAIRS", "reach too far"), ("MOST_WORK", "steps")]
)
def test_a_file_that_would_take_too_long_is_refused(limit, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(checker, limit, 5)
    with pytest.raises(tasks.InputError, match=cause):
        tasks.check(triangle(), written(tmp_path, HEAD, bound(), LEAF))


def test_the_checker_and_its_reader_import_nothing_of_the_solver():
    allowed = {"tasks.arrays", "tasks.errors", "tasks.instance", certificate.__name__}
    for module in checker, certificate:
        nodes = ast.walk(ast.parse(Path(module.__file__).read_text()))
        imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        assert {name for name in imported if name.startswith("tasks")} <= allowed
