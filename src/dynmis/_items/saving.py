"""A store as a snapshot, and back. The graph goes with it, so that loading compares no rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._calls.arguments import ends
from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED, Roster
from .._solver.graph import nodes_in
from .._state.snapshot import Snapshot
from .engines import KEEPS
from .measures import MEASURES
from .records import EXCLUDED, FREE, NOBODY, PINNED, RECORD, Ids, distinct
from .store import Store


def _positions(numbers: Ids, end: int) -> Ids:
    """By number, its position among these; -1 for any other."""
    positions = np.full(end, -1, np.int32)
    positions[numbers] = np.arange(len(numbers))
    return positions


def _labels(roster: Roster, numbers: Ids) -> NDArray[Any] | list[Any]:
    labels = roster._labels(numbers)
    return labels.tolist() if labels.dtype == object else labels


def snapshot_of(store: Store) -> Snapshot:
    crowds, items, all_sites = store.crowds(), store.items(), store.sites
    records, sites = store.records[items], nodes_in(store.best > 0)
    site_at = _positions(sites, all_sites.end)
    columns: dict[str, Any] = {
        "site": site_at[records["site"]],
        "arrival": records["arrival"].copy(),
        "row": all_sites.rows[sites],
        "witness": site_at[crowds.witnesses.owners(sites)],
    }
    for name, roster, numbers in (
        ("group", store.groups, all_sites.groups),
        ("team", store.teams, all_sites.teams),
    ):
        used = np.setdiff1d(numbers[sites], [0]).astype(np.int32)
        columns[name] = _positions(used, used.max(initial=0) + 1)[numbers[sites]]
        columns[f"{name}s"] = _labels(roster, used)
    rules = np.choose(records["rule"], [IS_EXCLUDED, 0, IS_PINNED])
    measure = all_sites.measure
    options = {
        "measure": measure.name,
        "threshold": measure.threshold,
        "keep": store.keep,
        "width": store.width,
    }
    return Snapshot(
        _labels(store.roster, items),
        _positions(items, len(store.records))[store.best[crowds.engine.edges()]],
        (rules | store.roster._are_members(items) * IS_MEMBER).astype(np.uint8),
        records["weight"].copy() if (records["weight"] != 1).any() else None,
        options={"class": "SpacedMIS", **options},
        scores=records["score"].copy() if records["score"].any() else None,
        columns=columns,
    )


def _require(holds: Any, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} are not valid")


def _enrolled(roster: Roster, labels: Any) -> Ids:
    numbers = roster._numbers(ends(labels, "labels"), True)
    _require(len(distinct([numbers])) == len(numbers), "labels")
    return numbers


def store_of(snapshot: Snapshot) -> Store:
    options, columns, flags = snapshot.options, snapshot.columns, snapshot.flags
    _require(options["keep"] in KEEPS, "options")
    store = Store(MEASURES[options["measure"]](options["threshold"]), options["keep"])
    store.width, rows, count = options["width"], columns["row"], len(columns["row"])
    items = _enrolled(store.roster, snapshot.labels)
    if not len(items):
        return store
    _require(store.width > 0 and store.sites.measure.holds(rows, store.width), "rows")
    groups, teams = (
        np.r_[_enrolled(roster, columns[f"{name}s"]), np.int32(0)][columns[name]]
        for name, roster in (("group", store.groups), ("team", store.teams))
    )
    _require(groups.shape == teams.shape == columns["witness"].shape == (count,), "sites")
    store.sites.restore(rows, groups, teams)
    store.records = np.zeros(len(items) + 1, RECORD)
    records = store.records[1:]
    records["site"], records["arrival"] = np.arange(1, count + 1)[columns["site"]], columns["arrival"]
    records["rule"] = np.select([flags & IS_PINNED > 0, flags & IS_EXCLUDED > 0], [PINNED, EXCLUDED], FREE)
    records["weight"] = 1 if snapshot.weights is None else snapshot.weights
    records["score"] = 0 if snapshot.scores is None else snapshot.scores
    store.arrivals = int(np.abs(records["arrival"]).max()) + 1
    store.roster._publish(items[flags & IS_MEMBER > 0], NOBODY)
    witnesses = np.r_[0, np.r_[1 : count + 1, 0][columns["witness"]]].astype(np.int32)
    _require(store.arrivals < 2**52 and len(np.unique(records["arrival"])) == len(items), "arrivals")
    crowds = store.derive(records["site"][snapshot.edges], witnesses)
    kept, waiting = nodes_in(crowds.member), np.flatnonzero(witnesses)
    _require(len(kept) == len(store.roster) and np.array_equal(kept, crowds.engine.mis._members()), "members")
    _require(crowds.member[witnesses[waiting]].all() and not crowds.member[waiting].any(), "witnesses")
    return store
