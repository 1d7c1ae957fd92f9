"""MathProg data: the thesis's table of costs, or a list where some pairs are forbidden."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from tasks.formats.labels import client_labels, facility_labels
from tasks.formats.writers.pairs import number, pairs_by_client
from tasks.instance import Instance
from tasks.leasing import LeasingInstance

MODEL = "ftfl.mod"


def mathprog_lines(instance: Instance) -> Iterator[str]:
    yield f"# Solve with: glpsol --model {MODEL} --data THIS_FILE\n"
    yield f"param i := {instance.facilities};\nparam j := {instance.clients};\n"
    yield from _vector("f", instance.opening_cost.tolist(), facility_labels(instance))
    sparse = isinstance(instance, LeasingInstance) or np.isinf(instance.service_cost).any()
    yield from _cost_list(instance) if sparse else _cost_table(instance)
    yield from _vector("r", instance.requirement.tolist(), client_labels(instance))
    yield "end;\n"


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
