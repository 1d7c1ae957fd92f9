"""Sorting a matrix of costs into each client's list."""

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import kernel

_Keys = NDArray[np.uint64]


def sorted_pairs(service_cost: Floats) -> tuple[Ints, Indices, Floats]:
    """The fields `start`, `facility` and `cost` of the `Ranked` lists of a matrix.

    NumPy sorts numbers several times as fast as it finds their order. So each pair becomes one
    key: the bits of its cost, which have the cost's order, with the facility in place of the last
    few. The rare list in which those last bits matter is sorted again.
    """
    by_client = np.add(service_cost.T, 0.0, order="C")  # Adding turns −0.0 into 0.0.
    facilities = len(service_cost)
    last_bits = np.uint64(2 ** facilities.bit_length() - 1)
    keys = _keys(by_client.view(np.uint64), last_bits)
    keys.sort(axis=1)
    start, facility, cost, is_out_of_order = _gather(by_client, keys, last_bits)
    for j in is_out_of_order.nonzero()[0].tolist():
        own = slice(start[j], start[j + 1])
        order = cost[own].argsort(kind="stable")
        facility[own], cost[own] = facility[own][order], cost[own][order]
    return start, facility, cost


@kernel
def _keys(bits: _Keys, last_bits: np.uint64) -> _Keys:
    keys = np.empty_like(bits)
    for j in range(bits.shape[0]):
        for i in range(bits.shape[1]):
            keys[j, i] = (bits[j, i] & ~last_bits) | np.uint64(i)
    return keys


@kernel
def _gather(
    by_client: Floats, keys: _Keys, last_bits: np.uint64
) -> tuple[Ints, Indices, Floats, Mask]:
    """The lists in the order of the keys, and the clients whose costs do not rise in that order."""
    clients, facilities = by_client.shape
    start, is_out_of_order = np.zeros(clients + 1, np.int64), np.zeros(clients, np.bool_)
    facility, cost = np.empty(by_client.size, np.int32), np.empty(by_client.size)
    end = 0
    for j in range(clients):
        before = 0.0
        for k in range(facilities):
            i = keys[j, k] & last_bits
            if by_client[j, i] == np.inf:
                break
            if by_client[j, i] < before:
                is_out_of_order[j] = True
            facility[end] = i
            cost[end] = before = by_client[j, i]
            end += 1
        start[j + 1] = end
    return start, facility[:end], cost[:end], is_out_of_order
