"""With keep="steady", the newcomers of one call are chosen as "most" would choose them."""

import numpy as np
import pytest
import scenes
from item_model import KINDS, needed_columns

from dynmis import SpacedMIS, thin


def steady_set(ids, rows, **columns):
    kept = SpacedMIS(distance=1.5, keep="steady")
    kept.add(ids, rows, **columns)
    return kept


def test_two_newcomers_are_kept_in_place_of_one_that_came_first():
    assert steady_set(["middle", "left", "right"], [1, 0, 2]) == {"left", "right"}
    assert thin([1, 0, 2], distance=1.5, keep="steady").tolist() == [False, True, True]


def test_weights_decide_and_scores_break_ties():
    assert steady_set(list("mlr"), [1, 0, 2], weights=[3, 1, 1]) == {"m"}
    assert steady_set(list("mlr"), [1, 0, 2], weights=[3, 2, 2]) == {"l", "r"}
    assert steady_set(list("mlLrR"), [1, 0, 0.1, 2, 2.1], scores=[9, 1, 2, 4, 3]) == {"L", "r"}


def test_no_newcomer_disturbs_a_kept_item_or_an_obstacle():
    kept = steady_set(["old"], [1])
    kept.avoid(["wall"], [23])
    change = kept.add(["a", "b", "m", "l", "r", "M", "L", "R"], [0, 2, 11, 10, 12, 21, 20, 22])
    assert change.added in ({"l", "r", "M"}, {"l", "r", "L"}) and not change.removed


@pytest.mark.parametrize("kind", KINDS)
def test_a_first_call_keeps_as_much_as_most(kind):
    rng, (measure, make) = np.random.default_rng(0), KINDS[kind]
    rows, weights = make(rng, 200), rng.integers(1, 4, 200)
    columns = needed_columns(kind, rng, 200) | {"by": rng.integers(2, size=200), "weights": weights}
    totals = {}
    for keep in "most", "steady":
        kept = SpacedMIS(**measure, keep=keep)
        kept.add(range(200), rows, **columns)
        kept.verify()
        totals[keep] = weights[kept.mask(range(200))].sum()
    assert totals["steady"] >= 0.99 * totals["most"]


def test_among_equals_the_faster_gives_way():
    for places, loser in (([1.4, 2.4], "a"), ([0.6, 1.6], "b")):
        assert steady_set(["a", "b"], [0, 3]).add(["a", "b"], places).removed == {loser}


def test_vehicles_change_less_often_than_after_a_greedy_start():
    """Kept by arrival alone, these vehicles changed 163 times a tick."""
    kept = SpacedMIS(distance=200, keep="steady")
    changes = [kept.add(range(10_000), positions) for positions in scenes.vehicles()]
    assert np.mean([len(change.added) + len(change.removed) for change in changes[1:]]) < 160


def test_a_loaded_set_is_not_chosen_anew():
    kept = steady_set(["middle"], [1])
    kept.add(["left", "right"], [0, 2])
    assert kept.copy() == {"middle"}


def test_optimize_takes_the_set_that_it_claims():
    kept = steady_set(["middle"], [1])
    kept.add(["left", "right"], [0, 2])
    result = kept.optimize()
    assert result.optimal and kept == result.change.added == {"left", "right"}
