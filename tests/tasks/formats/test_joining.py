"""A table of clients that does not list exactly those that have costs."""

import pytest

from tasks import InputError
from tests.tasks.formats.helpers import BY_SHOP, DEPOTS, SHOPS, labelled, lines, pairs

MATRIX = lines(["", *DEPOTS], *labelled(SHOPS, BY_SHOP))
LONG = lines(["site", "client", "km"], *pairs())
SOME = "parish,demand\nElm,2\nBirch,1\n"
THEIR_COSTS = [[47, 116], [14, 54], [39, 32]]

pytestmark = pytest.mark.parametrize("costs", [MATRIX, LONG], ids=["matrix", "long"])


def test_clients_without_demand_are_left_out_with_a_warning(costs, read_files, caplog):
    instance = read_files(costs, clients=SOME + "Fir,0\n")
    assert instance.client_names == ("Birch", "Elm")
    assert instance.service_cost.tolist() == THEIR_COSTS
    assert "no demand in clients.csv: 2 of the 4 clients ('Ash', 'Cedar')" in caplog.text
    assert "no cost in main.csv: 1 of the 3 clients ('Fir')" in caplog.text


def test_clients_with_demand_are_left_out_only_on_request(costs, read_files, caplog):
    clients = "parish,demand\nAsh,0\nBirch,1\nCedar,0\nElm,2\nFir,5\nGum,0\nOak,1\n"
    with pytest.raises(InputError, match=r"'Fir' has no cost.*one of 2.*--drop-unmatched"):
        read_files(costs, clients=clients)
    instance = read_files(costs, clients=clients, drop_unmatched=True)
    assert instance.service_cost[:, 1::2].tolist() == THEIR_COSTS
    assert "3 of the 7 clients" in caplog.text


def test_letter_case_does_not_keep_names_apart(costs, read_files, caplog):
    instance = read_files(costs, clients=SOME.upper())
    assert instance.client_names == ("Birch", "Elm")
    assert instance.service_cost.tolist() == THEIR_COSTS
    assert "'ELM' is 'Elm'" in caplog.text


def test_a_misspelt_name_does_not_lose_its_client(costs, read_files):
    with pytest.raises(InputError, match=r"'Ash' is not in clients\.csv"):
        read_files(costs, clients=SOME + "Ashe,3\n")


def test_a_table_without_demands_cannot_say_that_a_client_has_none(costs, read_files):
    with pytest.raises(InputError, match=r"'Ash' is not in.*--drop-unmatched"):
        read_files(costs, clients=SOME.replace("demand", "requirement"))


def test_a_key_that_comes_twice_is_refused(costs, read_files):
    with pytest.raises(InputError, match=r"'Elm' appears twice, first on line 2\. Add up the rows"):
        read_files(costs, clients=SOME + "Elm,4\n")
