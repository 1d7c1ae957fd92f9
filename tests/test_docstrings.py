"""`help()` is the reference: each public name says what it takes, with an example that runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import clusters
import sweep
import tasks
import tasks.formats
from sweep.analysis.accessor import SweepAccessor
from sweep.analysis.figures import Figures


def public():
    found = {"cube.sweep": SweepAccessor, "cube.sweep.plot": Figures}
    for package in sweep, tasks, tasks.formats, clusters:
        found |= {f"{package.__name__}.{name}": getattr(package, name) for name in package.__all__}
    for prefix, owner in list(found.items()):
        if inspect.isclass(owner):
            methods = (name for name in vars(owner) if not name.startswith("_"))
            found |= {f"{prefix}.{name}": getattr(owner, name) for name in methods}
    return {name: each for name, each in found.items() if callable(each)}


PUBLIC = public()
WITH_EXAMPLES = [name for name, each in PUBLIC.items() if ">>>" in (each.__doc__ or "")]
NOT_CALLED = ("cube.sweep", "cube.sweep.plot")


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_described_and_there_is_an_example(name):
    each, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert text
    if name in NOT_CALLED or (inspect.isclass(each) and issubclass(each, Exception)):
        return
    assert name in WITH_EXAMPLES
    headings = re.findall(r"^\S.*", text.partition("----\n")[2], re.MULTILINE)
    described = {word for line in headings for word in re.findall(r"\w+", line.partition(" :")[0])}
    taken = {name for name in inspect.signature(each).parameters if not name.startswith("_")}
    assert taken - {"self"} <= described


def test_the_signature_of_a_study_shows_only_its_keys():
    kinds = {each.kind for each in inspect.signature(sweep.Study).parameters.values()}
    assert kinds == {inspect.Parameter.KEYWORD_ONLY}
    assert "_file" not in str(inspect.signature(sweep.Study))


@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid = {"clients": [20, 40], "facilities": [10, 20], "cost_ratio": [1, 4]}
    study = sweep.Study(
        grid=grid | {"geometry": "redrawn"},
        paired=["cost_ratio"],
        algorithms=["ss", "jv", {"name": "local", "effort": [1, 4], "repeats": 2}],
        steps=[1, 10],
        replicates=5,
        keep_solutions=True,
        checkpoints=[0.001, 0.1, 10],
    )
    names = {"sweep": sweep, "tasks": tasks, "clusters": clusters, "np": np}
    names["cube"] = sweep.run(study, "out.zarr", workers=1, progress=False)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for text, name in {PUBLIC[name].__doc__: name for name in WITH_EXAMPLES}.items():
        runner.run(doctest.DocTestParser().get_doctest(text, dict(names), name, None, 0))
    assert (runner.failures, runner.tries > 50) == (0, True)
