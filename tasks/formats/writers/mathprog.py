"""MathProg data: the thesis's table of costs, or a list where some pairs are forbidden."""

import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tasks.formats.writers.pairs import number, pairs_by_client
from tasks.instance import Instance, client_labels, costs_of, facility_labels, question_of

MODEL = "ftfl.mod"


def mathprog_lines(instance: Instance) -> Iterator[str]:
    yield f"# Solve with: glpsol --model {MODEL} --data THIS_FILE\n"
    yield f"param i := {instance.facilities};\nparam j := {instance.clients};\n"
    yield from _vector("f", instance.opening_cost.tolist(), facility_labels(instance))
    sparse = costs_of(instance).usable_counts.min() < instance.facilities
    yield from _cost_list(instance) if sparse else _cost_table(instance)
    yield from _vector("r", instance.requirement.tolist(), client_labels(instance))
    yield from _model(instance)
    yield "end;\n"


def _model(instance: Instance) -> Iterator[str]:
    """The model's fields that are set. A failure probability is written as its weights."""
    question = question_of(instance)
    if question.max_open is not None:
        yield f"param max_open := {question.max_open};\n"
    if question.rank_weights is not None:
        weights = question.rank_weights[: instance.requirement.max()]
        yield from _entries("rank_weights", dict(enumerate(weights.tolist())))
    if question.penalty is not None:
        penalties = enumerate(question.penalty.tolist())
        yield from _entries("penalty", {j: amount for j, amount in penalties if amount < np.inf})
    if len(question.must_open):
        yield from _entries("must_open", dict.fromkeys(question.must_open.tolist(), 1))


def _entries(name: str, values: Mapping[int, float]) -> Iterator[str]:
    yield f"param : {name} :=\n"
    yield from (f"{index + 1} {number(value)}\n" for index, value in values.items())
    yield ";\n"


def _vector(name: str, values: list[float], labels: Sequence[str]) -> Iterator[str]:
    yield f"param : {name} :=\n"
    for index, (value, label) in enumerate(zip(values, labels, strict=True), 1):
        comment = "" if label == str(index) else f"  # {json.dumps(label)}"
        yield f"{index} {number(value)}{comment}\n"
    yield ";\n"


def _cost_table(instance: Instance) -> Iterator[str]:
    yield f"param c : {' '.join(map(str, range(1, instance.clients + 1)))} :=\n"
    for facility, costs in enumerate(instance.service_cost, 1):
        yield f"{facility} {' '.join(map(number, costs.tolist()))}\n"
    yield ";\n"


def _cost_list(instance: Instance) -> Iterator[str]:
    yield "param : PAIRS : c :=\n"
    for client, pairs in pairs_by_client(instance):
        yield "".join(f"{facility} {client} {cost}\n" for facility, cost in pairs)
    yield ";\n"
