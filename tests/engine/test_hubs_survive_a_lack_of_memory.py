"""Calls round hubs that run out of memory, also those that had nothing to change, leave nothing behind."""

import random
from contextlib import suppress

import pytest

from dynmis import DynamicMIS
from dynmis._engine import fail_allocations_after

NODES = 500


def random_call(mis, rng):
    count = rng.choice([1, 5, 300])
    u = [rng.randrange(rng.choice([3, 3, NODES])) for _ in range(count)]  # three become hubs
    v = [rng.randrange(NODES) for _ in range(count)]
    insert, at_once = [rng.random() < 0.7 for _ in u], rng.random() < 0.3
    if rng.random() < 0.4:
        return lambda: mis.apply(u, v, insert, at_once=at_once)
    method = rng.choice([mis.pin, mis.release, mis.release, mis.exclude, mis.prefer, mis.remove_node])
    return lambda: method(u[0])


@pytest.mark.parametrize("weights", [None, {0: 3}])
def test_later_calls_keep_a_valid_set(weights):
    for seed in range(100):
        rng = random.Random(seed)
        mis = DynamicMIS(nodes=range(NODES), effort=rng.choice([1, 6, 50]), weights=weights)
        for _ in range(60):
            call = random_call(mis, rng)
            fail_allocations_after(rng.choice([-1, -1, 1, 2, 3]))
            try:
                with suppress(MemoryError, KeyError, ValueError):  # or an unknown vertex, or pins that clash
                    call()
            finally:
                fail_allocations_after(-1)
            mis.verify()
