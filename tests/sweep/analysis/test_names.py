"""An axis, a parameter or a measure may have the name of any column that we use."""

import json

import numpy as np
import pytest

from sweep.analysis.data.cells import Cells
from sweep.analysis.report import contents, page
from sweep.analysis.tables import summaries
from sweep.analysis.tables.per_instance import per_instance_table
from sweep.analysis.tables.wide import wide_table
from sweep.cube.format.coordinates import KEYWORDS, RESERVED_NAMES
from sweep.cube.format.variables import YIELDING
from tests.sweep.analysis.cubes import make_cube

INTERNAL = ["label", "group", "line", "heading", "text", "value", "is_partial", "index", "self"]
ROLES = ["axis", "parameter", "measure"]


def cube_with(role, name):
    labels = [f"mine({name if role == 'parameter' else 'level'}={k})" for k in (1, 2)]
    axis = name if role == "axis" else "towns"
    labels = [*labels, labels[0] + "#1", labels[1] + "#1", "ss"]
    cube = make_cube({axis: [3, 4], "roads": [1, 2]}, 2, labels, paired=[axis], family="own")
    cube["run_status"][0, 0, 0, -1] = 4
    if role == "measure":
        cube[name] = cube.mean_service_cost.assign_attrs(long_name=name, measure="instance")
    return cube, axis


def results(role, name):
    """The statistics and the tables in which a name of this role appears."""
    cube, axis = cube_with(role, name)
    cells, query = Cells(cube), cube.sweep
    if role == "measure":
        statistics = [query.summary(measure=name), query.worst("ss", measure=name)]
        return [*statistics, query.to_table()], [summaries.instance_table(cells, [])]
    statistics = [query.summary(name), query.to_table()]
    tables = [summaries.algorithm_table(cells, [name], "error"), wide_table(cells, [name], "error")]
    if role == "parameter":
        return [*statistics, query.unstack("mine").sweep.to_table()], tables
    statistics += [query.compare("mine", by=axis), query.per_instance(), query.worst("ss")]
    statistics.append(query.compare(along=axis, measure="optimum"))
    tables += [summaries.instance_table(cells, [axis]), summaries.comparison_table(cells, [axis])]
    return statistics, [*tables, per_instance_table(cells)]


def our_names():
    statistics, tables = results("axis", "towns")
    names = {*INTERNAL, *YIELDING, "no_answer", "ratio", "family", "replicates"}
    for frame in statistics:
        names.update(map(str, [*frame.columns, *frame.index.names]))
    names.update(heading for table in tables for heading in table.header)
    free = names - {*RESERVED_NAMES, *KEYWORDS, "towns", "roads", "level", "None", "mine", "ss"}
    return sorted(name for name in free if name.isidentifier())


def assert_same_as_with_a_harmless_name(role, name, expected):
    statistics, tables = results(role, name)
    for found, wanted in zip(statistics, expected[0], strict=True):
        numbers = [frame.select_dtypes("number").to_numpy(float) for frame in (found, wanted)]
        np.testing.assert_array_equal(*numbers, err_msg=name)
        assert len(found.index.names) == len(set(found.index.names)), name
        assert (name in found.index.names) >= ("harmless" in wanted.index.names), name
    for found, wanted in zip(tables, expected[1], strict=True):
        assert json.dumps(found.rows) == json.dumps(wanted.rows).replace("harmless", name)
        assert found.groups or len(set(found.header)) == len(found.header), name


@pytest.mark.slow
@pytest.mark.parametrize("role", ROLES)
def test_every_name_of_a_column_is_free(role):
    expected = results(role, "harmless")
    names = our_names()
    assert {"mean", "std", "count", "hits", "a", "seconds_with_lp"} <= {*names}
    for name in names:
        assert_same_as_with_a_harmless_name(role, name, expected)


@pytest.mark.slow
@pytest.mark.parametrize(("role", "name"), [("axis", "mean"), ("parameter", "label")])
def test_the_report_takes_such_names(role, name):
    cells = Cells(cube_with(role, name)[0])
    sections = contents.sections(cells)
    assert any(name in picture.name for picture in contents.pictures(sections))
    tables = {
        "Tables": [each for items in sections.values() for each in items if hasattr(each, "rows")]
    }
    assert name in page.page(cells, tables, "cube")
