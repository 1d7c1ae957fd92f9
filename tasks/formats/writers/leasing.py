"""The leasing file, with every offer listed singly so that their order is kept."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from tasks.errors import InputError
from tasks.formats.writers.pairs import number
from tasks.instance import Instance, question_of
from tasks.leasing import LeasingInstance, customer_labels, site_labels


def leasing_lines(instance: Instance) -> Iterator[str]:
    if not isinstance(instance, LeasingInstance):
        raise InputError("Only a leasing instance can be TOML. Write .csv, .dat, .lp or .mps.")
    return _lines(instance)


def spans(days: Iterable[int]) -> list[str]:
    """Rising days, with each run of them joined: 0, 2-5."""
    runs = groupby(enumerate(days), key=lambda item: item[1] - item[0])
    grouped = ([day for _, day in run] for _, run in runs)
    return [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in grouped]


def _lines(instance: LeasingInstance) -> Iterator[str]:
    sites = [_string(label) for label in site_labels(instance)]
    days = instance.demand.shape[1]
    yield f"days = {days}  # numbered from 0 to {days - 1}\n"
    question = question_of(instance)
    if question.max_open is not None:
        yield f"max_open = {question.max_open}\n"
    yield "\noffer = [\n"
    must_open = set(question.must_open.tolist())
    for index, (site, start, duration, price) in enumerate(instance.offers):
        terms = f"start = {start}, duration = {duration}, price = {number(price)}"
        if index in must_open:
            terms += ", must_open = true"
        yield f"    {{ facility = {sites[site]}, {terms} }},\n"
    yield "]\n"
    yield from (f"\n[[facility]]\nname = {site}\n" for site in sites)
    for index, customer in enumerate(customer_labels(instance)):
        needed = spans(np.flatnonzero(instance.demand[index]).tolist())
        listed = ", ".join(span if span.isdigit() else f'"{span}"' for span in needed)
        costs = zip(sites, instance.daily_cost[:, index].tolist(), strict=True)
        allowed = ", ".join(f"{site} = {number(cost)}" for site, cost in costs if cost < math.inf)
        yield f"\n[[client]]\nname = {_string(customer)}\ndays = [{listed}]\n"
        yield f"costs = {{ {allowed} }}\n"
        if instance.customer_penalty is not None and instance.customer_penalty[index] < math.inf:
            yield f"penalty = {number(float(instance.customer_penalty[index]))}\n"


def _string(text: str) -> str:
    """A TOML string is a JSON string, except for DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
