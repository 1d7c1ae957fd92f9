"""A program written against a release keeps working."""

import inspect
import pickle
import pkgutil
import tomllib
from functools import reduce
from pathlib import Path

import pytest

import sweep
import tasks
from sweep.cli import main
from tests.sweep.analysis.cubes import make_cube

HERE = Path(__file__).parent
RELEASES = [tomllib.loads(file.read_text()) for file in sorted(HERE.glob("*.toml"))]


def released(table):
    return sorted({entry for release in RELEASES for entry in release[table].items()})


def find(name):
    first, *rest = name.split(".")
    return reduce(getattr, rest, make_cube()) if first == "cube" else pkgutil.resolve_name(name)


def breaks(old, new):
    """The parameters of `old` that a caller could no longer pass, or leave out, as before."""
    faults = []
    for place, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if was.kind is was.VAR_KEYWORD or (now is None and was.kind is was.VAR_POSITIONAL):
            kept = any(each.kind is was.kind for each in new.values())
        else:
            kept = (
                now is not None
                and (was.kind is was.KEYWORD_ONLY or list(new).index(name) == place)
                and now.kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
                and was.default in (was.empty, ..., now.default)
            )
        if not kept:
            faults.append(name)
    starred = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    added = [each for name, each in new.items() if name not in old and each.kind not in starred]
    return faults + [each.name for each in added if each.default is each.empty]


def parameters(text):
    return inspect.signature(eval(f"lambda {text[1:-1]}: None")).parameters


def test_the_comparison_of_signatures_sees_each_kind_of_break():
    old = parameters("(a, b=1, *, c=2)")
    assert breaks(old, parameters("(a, b=1, d=0, *, c=2, e=3)")) == []
    assert breaks(old, parameters("(a, d=0, b=1, *, c=3, e)")) == ["b", "c", "e"]
    assert breaks(old, parameters("(a, *, b=1)")) == ["b", "c"]


def test_every_name_is_still_there():
    assert len([find(name) for release in RELEASES for name in release["names"]]) > 50


@pytest.mark.parametrize(("name", "signature"), released("signatures"))
def test_every_call_still_fits(name, signature):
    old = parameters(signature)
    assert breaks(old, inspect.signature(find(name)).parameters) == []


@pytest.mark.parametrize(("command", "flags"), released("flags"))
def test_every_flag_is_still_taken(command, flags):
    options = main.get_command(None, command).params
    assert set(flags.split()) <= {
        flag for each in options for flag in each.opts + each.secondary_opts
    }


def test_pickles_of_instances_and_results_still_load():
    (plain, result), (leasing, leased) = pickle.loads((HERE / "843acb3.pickle").read_bytes())
    assert plain.facility_names == ("a", "b", "c")
    assert (result.status, result.cost, len(result.assignment)) == ("optimal", 8, 3)
    assert tasks.solve(plain).cost == 8
    assert leased.schedule[0].lease == tasks.Lease(0, 0, 2, 5.0)
    assert tasks.solve(leasing).cost == leased.cost == 7


@pytest.mark.parametrize("release", ["178c3a1", "8a8ae13"])
def test_a_pickled_study_still_loads_as_the_same_study(release):
    old = pickle.loads((HERE / f"{release}-study.pickle").read_bytes())
    new = sweep.Study(
        grid={"clients": [5, 8], "facilities": 6},
        algorithms=["jv", {"name": "local", "effort": [1, 2]}],
        replicates=2,
    )
    assert old.to_dict() == new.to_dict()
    assert old.origin.file is None
    assert list(old.grids[0].points()) == list(new.grids[0].points())
