"""`Instance(data=…)`, and attributes that are attached in other ways."""

import copy
import pickle
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tasks
from tasks.formats import write_instance
from tasks.model.side_data import ignored_attributes

COSTS = [4, 4], [[0, 9], [9, 0]]
KINDS = {
    "matrix": lambda **data: tasks.Instance(*COSTS, **data),
    "pairs": lambda **data: tasks.Instance.from_pairs([4, 4], [0, 1], [0, 1], [1, 2], **data),
    "points": lambda **data: tasks.PointInstance([[0, 0]], [[3, 4], [0, 1]], 2, **data),
    "leasing": lambda **data: tasks.LeasingInstance([[3]], [(0, 0, 2, 5)], [[1, 1]], **data),
}
each_kind = pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)


def fingerprint(**data):
    return tasks.Instance(*COSTS, data=data).fingerprint


@each_kind
def test_data_survives_and_counts_in_the_fingerprint_but_not_in_the_problem(make):
    plain, given = make(), make(data={"guess": [1, 0], "noise": np.float32(0.5)})
    assert (dict(plain.data), make(data={}).fingerprint) == ({}, plain.fingerprint)
    for each in given, given.replace(), pickle.loads(pickle.dumps(given)), copy.deepcopy(given):
        assert (each.data["guess"].tolist(), each.data["noise"]) == ([1, 0], 0.5)
        assert not each.data["guess"].flags.writeable
        assert each.fingerprint == given.fingerprint != plain.fingerprint
    assert type(given.data["noise"]) is float
    assert list(given.replace(max_open=2).data) == ["guess", "noise"]
    assert given.replace(data=None).fingerprint == plain.fingerprint
    assert tasks.solve(given).cost == tasks.solve(plain).cost


def test_nothing_can_change_the_data():
    mine = np.arange(4)
    instance = tasks.Instance(*COSTS, data={"guess": mine})
    mine[0] = 9
    with pytest.raises(ValueError, match="read-only"):
        instance.data["guess"][0] = 9
    with pytest.raises(ValueError, match="WRITEABLE"):
        instance.data["guess"].setflags(write=True)
    with pytest.raises(TypeError):
        instance.data["guess"] = mine
    instance.data["guess"].resize((2, 2))
    assert instance.data["guess"].tolist() == [0, 1, 2, 3]


def test_equal_data_has_one_fingerprint_however_it_is_stored():
    values = np.array([[1, 2], [3, 4]])
    forms = [values.astype(kind) for kind in ("u1", "i4", ">i8", "u8")]
    forms += [np.asfortranarray(values), values.tolist(), pd.DataFrame(values)]
    assert {fingerprint(a=each) for each in forms} == {fingerprint(a=values)}
    assert fingerprint(a=[-np.nan, -0.0]) == fingerprint(a=np.array([np.nan, 0], ">f4"))
    assert fingerprint(a=1, b=2) == fingerprint(b=2, a=1)


def test_the_fingerprint_of_data_never_changes():
    """Cubes store it."""
    assert fingerprint(ä=[1, 2], mask=[[True]], noise=0.1) == 114542943247169


def test_different_data_has_different_fingerprints():
    values = [1, 1.0, True, [1], [[1]], [], [1, 0], [0, 1], 2**60, 2**60 + 1, -1, 2**64 - 1]
    found = [fingerprint(a=each) for each in values] + [fingerprint(b=1), fingerprint()]
    assert len(set(found)) == len(found)


@pytest.mark.parametrize(
    "value",
    [
        *(None, "text", {1, 2}, {"a": 1}, len, object(), [[1], [1, 2]], 2**70, 1j),
        *(np.ma.masked_equal([1, 2], 2), sparse.eye_array(2), np.datetime64("2024-05-01")),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_cannot_be_hashed_the_same_everywhere_is_refused_by_its_key(value):
    with pytest.raises(tasks.InputError, match=r"data\['hint'\]"):
        tasks.Instance(*COSTS, data={"fine": 1, "hint": value})


def test_other_mistakes_are_named():
    with pytest.raises(tasks.InputError, match="Give a dict"):
        tasks.Instance(*COSTS, data=[1, 2])
    with pytest.raises(tasks.InputError, match="the key 3"):
        tasks.Instance(*COSTS, data={3: 1})
    with pytest.raises(KeyError, match="Did you mean 'guess'"):
        tasks.Instance(*COSTS, data={"guess": 1}).data["gues"]


def test_a_file_says_what_it_leaves_out(tmp_path, caplog):
    instance = tasks.Instance(*COSTS, data={"guess": 1})
    instance.budget = 5
    write_instance(instance, tmp_path / "i.csv")
    assert "without budget, data['guess']" in caplog.text


@each_kind
def test_an_instance_of_ours_has_no_ignored_attribute_even_after_use(make):
    instance = make(penalty=50, data={"guess": 1})
    with warnings.catch_warnings(action="error"):
        tasks.solve(instance)
    for name in dir(instance):
        getattr(instance, name)
    assert ignored_attributes(instance) == []


def assigned(name):
    instance = tasks.Instance(*COSTS)
    setattr(instance, name, {"most": 5})
    return instance


class WithField(tasks.Instance):
    def __init__(self):
        self.budget = 5
        super().__init__(*COSTS)


class WithConstant(tasks.Instance):
    budget = 5


class WithSlot(tasks.Instance):
    __slots__ = ("budget",)


class WithProperty(tasks.Instance):
    _budget = 5
    budget = property(lambda self: self._budget)


@dataclass
class AsDataclass(tasks.Instance):
    budget: int

    def __post_init__(self):
        super().__init__(*COSTS)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: assigned("budget"), "budget"),
        (lambda: assigned("data"), "data"),
        (WithField, "budget"),
        (lambda: WithConstant(*COSTS), "budget"),
        (lambda: WithSlot(*COSTS), "budget"),
        (lambda: WithProperty(*COSTS), "budget"),
        (lambda: AsDataclass(5), "budget"),
    ],
)
def test_an_attribute_that_the_solver_ignores_is_named_and_changes_nothing_else(make, name):
    with pytest.warns(UserWarning, match=f"attribute {name} is no part of the problem") as caught:
        assert tasks.solve(make()).cost == 8
    assert caught[0].filename == __file__
    assert make().fingerprint == fingerprint()


def test_a_subclass_that_only_adds_behaviour_is_not_warned_of():
    class Handy(tasks.Instance):
        size = property(lambda self: self.facilities * self.clients)
        total = cached_property(lambda self: self.opening_cost.sum())

        @classmethod
        def small(cls):
            return cls(*COSTS)

    instance = Handy.small()
    assert (instance.size, instance.total, ignored_attributes(instance)) == (4, 8, [])
