"""What a program written against a release does with an instance still gives the same result."""

import copy
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

import sweep
import tasks
from tasks.algorithms import BUILT_IN
from tasks.algorithms.conditions import conditions
from tasks.formats import write_instance
from tasks.model.side_data import ignored_attributes

MODEL = ["failure_probability", "max_open", "must_open", "penalty", "rank_weights"]
OTHER_NAMES = ["client_labels", "costs", "data", "facility_labels", "nearest", "question"]
OTHER_NAMES += ["usable_facilities"]
COSTS = [4, 5, 3], [[1, 9, 4], [9, 1, 4], [6, 6, 2]]
POINTS = """facility,x,y,opening_cost
a,0,0,2
b,6,8,3

client,x,y,demand
p,3,4,2
q,6,8,1
"""
KINDS = {
    "matrix": lambda: tasks.Instance(*COSTS, [1, 2, 1]),
    "pairs": lambda: tasks.Instance.from_pairs([4, 4], [0, 1, 1], [0, 0, 1], [1, 3, 2]),
    "points": lambda: tasks.formats.parse_instance(POINTS.encode(), "points.csv"),
    "leasing": lambda: tasks.LeasingInstance([[3]], [(0, 0, 2, 5), (0, 1, 1, 2)], [[1, 1]]),
}
each_kind = pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)


class Unusable:
    """A user's value on which any use by this package fails."""

    def __bool__(self):
        raise AssertionError("The user's attribute was used.")


def with_own_attributes(instance):
    names = [*MODEL, *OTHER_NAMES, "customer_labels", "distance", "site_labels", "stores_matrix"]
    if not isinstance(instance, tasks.LeasingInstance):
        names.append("demand")
    for name in names:
        setattr(instance, name, Unusable())
    assert ignored_attributes(instance) == sorted(names)
    return instance


def outcome(instance, **options):
    with warnings.catch_warnings(action="ignore"):
        try:
            result = tasks.solve(instance, **options)
        except tasks.InputError as refusal:  # Some algorithms take only some kinds of instance.
            return str(refusal)
    return result.status, result.cost, result.lower_bound, list(result.open)


@pytest.mark.parametrize("name", MODEL + OTHER_NAMES)
def test_an_own_attribute_reads_back_and_is_named_in_the_warning(name):
    instance = tasks.Instance(*COSTS)
    setattr(instance, name, 1)
    for each in instance, copy.deepcopy(instance), pickle.loads(pickle.dumps(instance)):
        assert getattr(each, name) == 1
    advice = rf"instance\.replace\({name}=…\)" if name in MODEL else "data="
    with pytest.warns(UserWarning, match=f"attribute {name} is no part of the problem.*{advice}"):
        assert tasks.solve(instance).cost == 15


@each_kind
def test_own_attributes_change_no_fingerprint_optimum_or_condition(make):
    own, plain = with_own_attributes(make()), make()
    assert own.fingerprint == own.replace().fingerprint == plain.fingerprint
    assert outcome(own) == outcome(plain)
    np.testing.assert_equal(conditions(own), conditions(plain))


@pytest.mark.slow
@each_kind
def test_own_attributes_change_no_answer_of_a_built_in_algorithm(make):
    for algorithm in BUILT_IN:
        own = with_own_attributes(make())
        assert outcome(own, algorithm=algorithm) == outcome(make(), algorithm=algorithm)


@pytest.mark.parametrize("kind", KINDS)
def test_own_attributes_change_no_file(kind, tmp_path):
    for extension in ["dat", "csv", "lp", "mps"] + (["toml"] if kind == "leasing" else []):
        path = tmp_path / f"instance.{extension}"
        write_instance(KINDS[kind](), path)
        plain = path.read_text()
        write_instance(with_own_attributes(KINDS[kind]()), path)
        assert path.read_text() == plain


def test_the_keyword_of_the_constructor_counts_whatever_is_assigned_later():
    instance = tasks.Instance([0, 0], [[1, 9], [8, 1]], max_open=1)
    instance.max_open = 2
    assert outcome(instance)[1] == 9
    assert instance.replace().max_open == 1


class Limited(tasks.Instance):
    def __init__(self, most):
        self.max_open = most
        super().__init__(*COSTS)


class Penalised(tasks.Instance):
    penalty = 0


class Anchored(tasks.Instance):
    must_open = property(lambda self: [0, 1, 2])


@pytest.mark.parametrize(
    ("instance", "name", "value"),
    [
        (Limited(0), "max_open", 0),
        (Penalised(*COSTS), "penalty", 0),
        (Anchored(*COSTS), "must_open", [0, 1, 2]),
    ],
)
def test_a_subclass_keeps_its_own_meaning_for_a_name_of_the_model(instance, name, value):
    assert getattr(instance, name) == value
    with pytest.warns(UserWarning, match=f"attribute {name} is no part"):
        assert tasks.solve(instance).cost == 15


class Doubled(tasks.Instance):
    """It computes its own costs, from an attribute that it sets last."""

    def __init__(self):
        super().__init__(*COSTS)
        self._factor = 2

    @property
    def service_cost(self):
        return self._factor * super().service_cost


def test_the_costs_that_a_subclass_computes_are_those_that_count():
    plain = tasks.Instance(COSTS[0], 2 * np.array(COSTS[1]))
    assert outcome(Doubled()) == outcome(plain)
    assert Doubled().fingerprint == Doubled().replace().fingerprint == plain.fingerprint


def test_pickles_of_every_kind_of_instance_and_of_a_relaxation_still_load():
    instances, relaxation = pickle.loads(Path(__file__).with_name("8a8ae13.pickle").read_bytes())
    assert relaxation.x.sum() == 4
    for kind, make in KINDS.items():
        old, new = instances[kind], make().replace(penalty=4, max_open=1, data={"guess": 1})
        assert (type(old), old.fingerprint) == (type(new), new.fingerprint)
        assert old.replace().fingerprint == new.fingerprint
        assert outcome(old) == outcome(pickle.loads(pickle.dumps(old))) == outcome(new)
        assert not ignored_attributes(old) and not old.opening_cost.flags.writeable


def limited(rng):
    return Limited(1)


def one_too_many(instance):
    return tasks.Solution(open=list(range(instance.max_open + 1)))


@pytest.mark.slow
def test_an_own_algorithm_reads_the_attribute_of_an_own_family_in_a_sweep(tmp_path):
    study = sweep.Study(family=limited, algorithms=[one_too_many])
    cube = sweep.run(study, tmp_path / "out.zarr", workers=1, progress=False)
    assert (float(cube.optimum.sum()), float(cube.cost.sum())) == (15, 15)


def test_a_file_of_points_takes_every_change_that_its_matrix_took():
    instance = KINDS["points"]()
    matrix = [[10, 10], [10, 0]]
    assert instance.replace(geographic=True).geographic
    for changes in (
        {"geographic": True},
        {"anchors": 0},
        {"facility_points": None, "client_points": None},
        {"client_names": ["r", "s"]},
    ):
        assert instance.replace(**changes).service_cost.tolist() == matrix
    instance.facility_points = instance.client_points = np.zeros((2, 2))
    assert instance.service_cost.tolist() == instance.replace().service_cost.tolist() == matrix
