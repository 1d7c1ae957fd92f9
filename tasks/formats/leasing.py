"""The leasing file: facilities with their prices, and clients with their days and costs."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.errors import InputError, suggestion
from tasks.formats.options import Options
from tasks.formats.parsed import check_size
from tasks.formats.source import Source
from tasks.formats.toml_table import TomlTable
from tasks.leasing import LeasingInstance

MAX_DAYS = 100_000
MAX_CELLS = 20_000_000  # in the calendar of clients by days, and in the list of offers

_SPAN = re.compile(r"\s*(\d{1,9})\s*(?:[-–]\s*(\d{1,9})\s*(?:every\s+([1-9]\d{0,8})\s*)?)?")


def read_leasing(source: Source, options: Options) -> LeasingInstance:
    if options.requirement not in (None, 1) or options.opening_cost is not None:
        cause = "--requirement and --opening-cost do not apply to leasing: each client-day needs "
        raise source.error(None, cause + "one facility, and each lease has its price.")
    if options.open or options.closed:
        cause = "--open and --closed do not apply to leasing. Remove a facility's offers, or "
        raise source.error(None, cause + "give an [[offer]] must_open = true.")
    if options.distance:
        raise source.error(None, "--distance is for points, but a leasing file gives its costs.")
    if options.radius is not None:
        cause = "--radius does not apply to leasing. Leave out the costs of pairs that are too far."
        raise source.error(None, cause)
    top = TomlTable.parse(source)
    if top.data.keys() & {"grid", "replicates", "family"}:
        raise source.error(None, "this is a study, not an instance. Run it with `sweep run`.")
    top.check_keys(["days", "facility", "client"], ["offer", "max_open"])
    facilities, clients = top.entries("facility"), top.entries("client")
    sites = _names(facilities, ["name"], ["prices", "starts"])
    customers = _names(clients, ["name", "days", "costs"], ["penalty"])
    check_size(source, None, len(sites), len(customers))

    days = _horizon(top, len(clients))
    demand = np.zeros((len(clients), days), dtype=bool)
    cost = np.full((len(sites), len(clients)), np.inf)
    for index, client in enumerate(clients):
        demand[index] = _calendar(client, "days", client.data["days"], days)
        _fill_costs(client, sites, cost[:, index])
    offers = _offers(top, facilities, sites, days)
    keywords = _stated_model(top, clients, len(offers)) | options.model
    keywords |= {"facility_names": sites, "client_names": customers}
    try:
        return LeasingInstance(cost, offers, demand, **keywords)
    except InputError as error:
        raise source.error(None, str(error)) from None


def _stated_model(top: TomlTable, clients: list[TomlTable], offers: int) -> dict[str, Any]:
    """The limit, the penalties and the offers that must be taken, as keywords of the instance."""
    model: dict[str, Any] = {"must_open": []}
    if "max_open" in top.data:
        model["max_open"] = top.whole("max_open", top.data["max_open"], 0, MAX_CELLS)
    if any("penalty" in client.data for client in clients):
        model["penalty"] = [
            client.amount("penalty", client.data["penalty"]) if "penalty" in client.data else np.inf
            for client in clients
        ]
    singles = top.entries("offer")
    for index, offer in enumerate(singles, offers - len(singles)):
        must_open = offer.data.get("must_open", False)
        if not isinstance(must_open, bool):
            raise offer.error("must_open", f"must_open is true or false, not {must_open!r}.")
        if must_open:
            model["must_open"].append(index)
    return model


def _names(entries: list[TomlTable], required: list[str], optional: list[str]) -> dict[str, int]:
    names: dict[str, int] = {}
    for entry in entries:
        entry.check_keys(required, optional)
        name = entry.data["name"]
        if not isinstance(name, str) or not name.strip():
            raise entry.error("name", "the name must be text, in quotes.")
        if names.setdefault(name, entry.index) != entry.index:
            raise entry.error("name", "this name appears twice. Give each its own.")
    return names


def _horizon(top: TomlTable, clients: int) -> int:
    days = top.whole("days", top.data["days"], 1, MAX_DAYS)
    if clients * days > MAX_CELLS:
        size = f"{clients:,} clients over {days:,} days"
        raise top.error("days", f"{size} make more than the limit of {MAX_CELLS:,} client-days.")
    return days


def _calendar(entry: TomlTable, key: str, written: Any, days: int) -> Mask:
    """Which days are among those written, as in `[0, "3-6", "7-28 every 7"]` or `"all"`."""
    chosen = np.zeros(days, dtype=bool)
    for item in written if isinstance(written, list) else [written]:
        span = _SPAN.fullmatch(f"0-{days - 1}" if item == "all" else str(item))
        if not span or int(span[1]) > int(span[2] or span[1]):
            forms = 'a day from 0, a span such as "3-6" or "0-28 every 7", or "all"'
            raise entry.error(key, f"{key} has {item!r}, which is not {forms}.")
        first, last = int(span[1]), int(span[2] or span[1])
        if last >= days:
            cause = f"{key} has day {last}, but the {days} days run from 0 to {days - 1}."
            raise entry.error(key, cause)
        chosen[first : last + 1 : int(span[3] or 1)] = True
    return chosen


def _fill_costs(client: TomlTable, sites: dict[str, int], column: Floats) -> None:
    for name, cost in client.table("costs", "{ North = 2.5 }").items():
        site = _site(client, "costs", name, sites)
        if cost != math.inf:
            column[site] = client.amount("costs", cost, f"the cost from {name!r}")


def _site(entry: TomlTable, key: str, name: Any, sites: dict[str, int]) -> int:
    if not isinstance(name, str) or name not in sites:
        hint = suggestion(str(name), list(sites)[:100])
        raise entry.error(key, f"there is no facility {name!r}. {hint}")
    return sites[name]


def _offers(
    top: TomlTable, facilities: list[TomlTable], sites: dict[str, int], days: int
) -> Floats:
    """A row for each lease: those of the price lists, and then the single ones."""
    parts, count = [], 0
    for facility in facilities:
        for duration, price, starts in _price_list(facility, days):
            if (count := count + len(starts)) > MAX_CELLS:
                raise facility.error(
                    "prices", f"there are more offers than the limit of {MAX_CELLS:,}."
                )
            columns = np.broadcast_arrays(facility.index, starts, duration, price)
            parts.append(np.column_stack(columns))
    parts += [np.array([_single_offer(offer, sites, days)]) for offer in top.entries("offer")]
    if not count and not top.data.get("offer"):
        raise top.error("facility", "nothing is on offer. Give a facility its prices.")
    return np.concatenate(parts)


def _price_list(facility: TomlTable, days: int) -> Iterator[tuple[int, float, Ints]]:
    """Each duration, its price, and the days on which such a lease may start."""
    prices = facility.table("prices", "{ 1 = 10, 7 = 45 }")
    starts = facility.data.get("starts", "all")
    if "starts" in facility.data and not prices:
        raise facility.error("starts", "starts needs prices, such as { 1 = 10, 7 = 45 }.")
    by_duration = starts if isinstance(starts, dict) else dict.fromkeys(prices, starts)
    if unpriced := by_duration.keys() - prices.keys():
        cause = f"starts has the duration {min(unpriced)}, but prices does not."
        raise facility.error("starts", cause)
    for duration, price in prices.items():
        if not re.fullmatch(r"[1-9][0-9]{0,8}", duration):
            cause = f"prices has {duration!r}, which is not a duration in days, such as 7."
            raise facility.error("prices", cause)
        on_offer = _calendar(facility, "starts", by_duration.get(duration, "all"), days)
        amount = facility.amount("prices", price, f"the price for {duration} days")
        yield int(duration), amount, np.flatnonzero(on_offer)


def _single_offer(offer: TomlTable, sites: dict[str, int], days: int) -> list[float]:
    offer.check_keys(["facility", "start", "duration", "price"], ["must_open"])
    return [
        _site(offer, "facility", offer.data["facility"], sites),
        offer.whole("start", offer.data["start"], 0, days - 1),
        offer.whole("duration", offer.data["duration"], 1, 10**9),
        offer.amount("price", offer.data["price"]),
    ]
