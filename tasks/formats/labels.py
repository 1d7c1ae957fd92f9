"""What facilities and clients are called in files and answers. Unnamed ones count from 1."""

from collections import Counter
from collections.abc import Iterator, Sequence

from tasks.arrays import Names
from tasks.instance import Instance
from tasks.leasing import LeasingInstance


def facility_labels(instance: Instance) -> Sequence[str]:
    if isinstance(instance, LeasingInstance):
        return list(_lease_labels(instance))
    return _or_numbers(instance.facility_names, instance.facilities)


def client_labels(instance: Instance) -> Sequence[str]:
    if isinstance(instance, LeasingInstance):
        customers = customer_labels(instance)
        return [f"{customers[customer]} day {day}" for customer, day in instance.demands]
    return _or_numbers(instance.client_names, instance.clients)


def site_labels(instance: LeasingInstance) -> Sequence[str]:
    return _or_numbers(instance.site_names, instance.daily_cost.shape[0])


def customer_labels(instance: LeasingInstance) -> Sequence[str]:
    return _or_numbers(instance.customer_names, instance.daily_cost.shape[1])


def _lease_labels(instance: LeasingInstance) -> Iterator[str]:
    sites, seen = site_labels(instance), Counter[str]()
    for site, start, duration, _ in instance.offers:
        label = f"{sites[site]} days {start}-{start + duration - 1}"
        seen[label] += 1
        yield label if seen[label] == 1 else f"{label} (offer {seen[label]})"


def _or_numbers(names: Names, count: int) -> Sequence[str]:
    return names or [str(number + 1) for number in range(count)]
