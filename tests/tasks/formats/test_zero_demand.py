"""A client of demand 0 pays nothing anywhere, and still gets its nearest open facilities."""

import json
import pickle

import pytest
from click.testing import CliRunner

import tasks
from sweep.cli.solve import command
from tasks.evaluation.verify import verify
from tasks.families.files import Content
from tasks.formats.packing import unpacked

# Along one road, the hamlet is nearest to C, then to D, B and A. D is too expensive to open.
SITES = {"A": 0, "B": 10, "C": 20, "D": 22}
TOWNS = {"a": 0, "b": 10, "c": 20, "hamlet": 19}
FACILITIES = "site,x,y,fixed\nA,0,0,1\nB,10,0,1\nC,20,0,1\nD,22,0,999\n"
CLIENTS = "name,x,y,demand\na,0,0,5\nb,10,0,5\nc,20,0,5\nhamlet,19,0,0\n"
MATRIX = "site,a,b,c,hamlet\n" + "".join(
    f"{site},{','.join(str(abs(x - place)) for place in TOWNS.values())}\n"
    for site, x in SITES.items()
)
LONG = "site,client,km\n" + "".join(
    f"{site},{town},{abs(x - place)}\n"
    for site, x in SITES.items()
    for town, place in TOWNS.items()
)


@pytest.fixture(params=[MATRIX, LONG, FACILITIES], ids=["matrix", "long", "points"])
def read(request, read_files):
    further = {} if request.param == FACILITIES else {"facilities": FACILITIES}
    return lambda **options: read_files(request.param, clients=CLIENTS, **further, **options)


def test_every_copy_of_the_instance_sends_it_to_the_nearest(read):
    instance = read()
    for copy in (
        instance,
        pickle.loads(pickle.dumps(instance)),
        unpacked(Content.of(instance).data).instance,
    ):
        assert verify(copy, [0, 1, 2]).assignment[3].tolist() == [2]
        assert verify(copy.replace(requirement=2), [0, 1, 2]).assignment[3].tolist() == [2, 1]


def test_an_algorithms_own_choice_is_bettered_at_no_cost(read):
    found = verify(read(), tasks.Solution([0, 1, 2], [[0], [1], [2], [0]]))
    assert (found.cost, found.assignment[3].tolist()) == (3, [2])


def test_a_closed_facility_does_not_shift_the_choice(read):
    assert verify(read(closed="A"), [0, 1, 2]).assignment[3].tolist() == [1]


def test_the_fingerprint_is_that_of_the_weighted_costs(read):
    instance = read()
    plain = tasks.Instance(instance.opening_cost, instance.service_cost)
    assert instance.fingerprint == plain.fingerprint


def test_the_printed_answer_lists_the_nearest_first(read_files):
    read_files(MATRIX, facilities=FACILITIES, clients=CLIENTS)
    arguments = "main.csv --facilities facilities.csv --clients clients.csv --requirement 2 --json"
    answer = json.loads(CliRunner().invoke(command, arguments).stdout)
    assert answer["assignment"]["hamlet"] == ["C", "B"]
