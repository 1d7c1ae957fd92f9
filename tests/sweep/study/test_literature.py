import re

import pytest

import sweep
from tasks.algorithms import BUILT_IN, guarantees_of
from tasks.algorithms.conditions import CONDITIONS
from tasks.algorithms.variant import Variant, parse_label
from tasks.families import FAMILIES
from tests.manual.pages import examples, text_of
from tests.sweep.helpers import write

PAGE = text_of("docs/reference/algorithms.md") + text_of("docs/reference/families.md")
HARD = ("set-system", "graph", "subsets", "parity", "projective")


def test_the_study_has_every_algorithm_and_every_hard_family():
    study = sweep.Study.from_file("literature")
    assert set(study.algorithms) == set(BUILT_IN)
    kinds = {parse_label(kind).base for grid in study.to_dict()["grid"] for kind in grid["kind"]}
    assert kinds >= {"square", *HARD}


def test_the_page_gives_each_guarantee_condition_and_parameter():
    plain = re.sub("<sub>(.)</sub>", r"_\1", PAGE)
    for label in BUILT_IN:
        for guarantee in guarantees_of(Variant(label)):
            assert f"| `{label}` | {guarantee.formula} × " in plain
    names = {name for family in (*HARD, "mixed") for name in FAMILIES[family].parameters()}
    names |= {name for label in BUILT_IN.keys() - {"local"} for name in BUILT_IN[label].parameters}
    assert [name for name in {*names, *CONDITIONS} if f"`{name}" not in PAGE] == []


@pytest.mark.slow
def test_the_example_on_the_page_runs(requests):
    [example] = examples("docs/evidence/algorithms-compared.md", "toml")
    smaller = example.replace("= 20", "= 1") + "clients = 12\nfacilities = 8\n"
    cube = sweep.run(sweep.Study.from_file(write("study.toml", smaller)), "out.zarr")
    assert cube["error"].count() == 2 * 9
    assert (cube["metric_violation"] == 0).all()
