"""dynmis solve."""

import math
import os
from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import IS_EXCLUDED, IS_MEMBER, IS_PINNED
from .._io.source import counted, shown
from .._io.values import Numbers, Times
from .._state import file as _statefile
from .._state.snapshot import Snapshot
from ..ordered import OrderedMIS
from . import output
from .choice import Wishes, choose
from .console import say
from .instance import Instance, Mask, Settled
from .job import Job, opened
from .keys import Keys


class _Solution(NamedTuple):
    graph: Settled
    snapshot: Snapshot
    leaders: Callable[[], NDArray[np.int32]]  # for each vertex a member next to it, or -1
    upper_bound: float | None = None
    optimal: bool = False

    @property
    def members(self) -> Mask:
        return (self.snapshot.flags & IS_MEMBER).astype(bool)


def run(args: Namespace) -> int:
    with opened(args) as job:
        if job.memory.window is not None:
            raise job.refuse("follows a window, which only `dynmis replay` can go on with")
        instance = Instance(args, job.request, job.saved)
        instance.remove(instance.listed(args.remove))
        solution = _in_order(job, instance) if job.ordered else _largest(job, instance)
        if args.verify:
            solution.graph.check(solution.members, solution.snapshot.flags & IS_EXCLUDED != 0)
        if args.drop:
            _write_dropped(job, solution)
        if args.state:
            job.save(solution.snapshot)
    _report(job, solution, instance.loops)
    return 0


def _weight(snapshot: Snapshot) -> float:
    members = snapshot.flags & IS_MEMBER != 0
    return int(members.sum()) if snapshot.weights is None else sum(snapshot.weights[members].tolist())


def _given_weights(job: Job, instance: Instance) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    path, names, own = job.args.weights, instance.names, job.request.weights
    if os.path.realpath(path) in map(os.path.realpath, job.args.files):
        if not own:
            raise ValueError(f"{path}: the graph has no vertex weights")
        codes, values, lines = names.codes(list(own)), np.array(list(own.values())), None
    else:
        _, codes, lines, found = instance.table(path, Numbers)
        if found is None:
            raise ValueError(f"{path}: a table of weights needs two columns, an id and a number")
        values = found
    for row in np.flatnonzero(~(np.isfinite(values) & (values > 0)))[:1]:
        place = path if lines is None else f"{path}, line {lines[row]}"
        label = shown(names.labels[codes[row]])
        raise ValueError(f"{place}: the weight of {label} must be positive and finite, not {values[row]:g}")
    return codes, values


def _weights(job: Job, instance: Instance, graph: Settled) -> NDArray[np.float64] | None:
    given, saved = _given_weights(job, instance) if job.args.weights else None, job.saved.weights
    if given is None and saved is None:
        return None
    by_code = np.ones(len(instance.names.labels))
    if saved is not None:
        by_code[: len(saved)] = saved
    if given is not None:
        by_code[given[0]] = given[1]
        if saved is None and (lacking := int((~graph.mask(given[0])).sum())):
            say(f"{counted(lacking, 'vertex', 'vertices')} without a weight, taken as 1")
    if not sum(by_code[graph.codes].tolist()) < 1e300:
        raise ValueError("the weights add up to more than 1e300; scale them down")
    return by_code[graph.codes]


def _wishes(job: Job, instance: Instance, graph: Settled) -> Wishes:
    """A new pin or exclusion replaces a saved one."""
    args = job.args

    def saved(flag: int) -> Mask:
        return graph.mask(np.flatnonzero(job.saved.flags & flag))

    pinned = graph.mask(instance.listed(args.pin))
    excluded = graph.mask(np.r_[instance.listed(args.exclude), instance.withdrawn()])
    for label in graph.named(pinned & excluded)[:1]:
        raise ValueError(f"{shown(label)} is both pinned and excluded")
    pinned, excluded = pinned | (saved(IS_PINNED) & ~excluded), excluded | (saved(IS_EXCLUDED) & ~pinned)
    if pair := graph.first_edge_within(pinned):
        raise ValueError(f"{pair} are both pinned, but they conflict")
    preferred = graph.mask(np.r_[instance.listed(args.prefer), instance.names.codes(job.memory.preferred)])
    job.memory.preferred = graph.named(preferred)
    return Wishes(pinned, excluded, preferred, saved(IS_MEMBER), _weights(job, instance, graph))


def _largest(job: Job, instance: Instance) -> _Solution:
    graph, options = instance.settle(), job.saved.options
    wishes = _wishes(job, instance, graph)
    members, gap, optimal = choose(graph.edges, wishes, options["effort"], job.args.seconds)

    def leaders() -> NDArray[np.int32]:
        """One that outranks the vertex, where there is one."""
        found, arcs = np.full(len(members), -1, np.int32), np.concatenate([graph.edges, graph.edges[:, ::-1]])
        for winners in (members, members & wishes.preferred, wishes.pinned):
            losers, beaten_by = arcs[winners[arcs[:, 1]]].T
            found[losers] = beaten_by
        return found

    snapshot = Snapshot(graph.labels, graph.edges, wishes.flags(members), wishes.weights, options=options)
    bound = _weight(snapshot) + gap
    return _Solution(
        graph, snapshot, leaders, math.floor(bound) if wishes.weights is None else bound, optimal
    )


def _in_order(job: Job, instance: Instance) -> _Solution:
    instance.remove(instance.withdrawn())
    graph, saved = instance.settle(), job.saved
    snapshot = Snapshot(
        graph.labels, graph.edges, np.zeros(len(graph.labels), np.uint8), options=saved.options
    )
    if saved.options["keyed"]:
        keys = Keys(instance.table(job.args.order, Times) if job.args.order else None, instance.names)
        known = dict(zip(saved.label_list(), saved.keys or [], strict=True)) | keys.given
        snapshot.keys = [known[label] if label in known else keys(label) for label in graph.labels]
        keys.warn_of_missing()
    elif saved.keys is not None:
        raise job.refuse("has keys that the library set in a random order, which only `replay` can keep")
    with _statefile.blamed_on(job.args.state or job.args.order):
        mis = OrderedMIS._restore(snapshot)
    snapshot.flags = np.fromiter(map(mis.__contains__, graph.labels), np.uint8, len(graph.labels))

    def leaders() -> NDArray[np.int32]:
        places = {label: i for i, label in enumerate(graph.labels)}
        return np.array([places[mis.leader(label)] for label in graph.labels], np.int32)

    return _Solution(graph, snapshot, leaders)


def _write_dropped(job: Job, solution: _Solution) -> None:
    labels, dropped = solution.graph.labels, ~solution.members
    leaders = solution.leaders()[dropped]
    with output.writing(job.args.drop, job.family_ids) as writer:
        kept = iter(writer.cells([labels[x] for x in leaders[leaders >= 0].tolist()]))
        writer.write([["#FID", "IID", "KEPT_FID", "KEPT_IID"] if job.family_ids else ["dropped", "kept"]])
        rows = zip(writer.cells(solution.graph.named(dropped)), leaders.tolist(), strict=True)
        writer.write(
            (label, next(kept) if x >= 0 else writer.separator * job.family_ids) for label, x in rows
        )


def _examples(labels: list[str]) -> str:
    more = f" and {len(labels) - 10:,} more" if labels[10:] else ""
    return f"{len(labels):,}" + (f" ({', '.join(map(shown, labels[:10]))}{more})" if labels else "")


def _report(job: Job, solution: _Solution, loops: int) -> None:
    args, graph, members = job.args, solution.graph, solution.graph.named(solution.members)
    former = np.flatnonzero(job.saved.flags & IS_MEMBER)
    added = graph.named(solution.members & ~graph.mask(former)) if job.resumed else members
    gone = np.setdiff1d(former, graph.codes[solution.members], assume_unique=True)
    removed = sorted(job.request.names.labels[code] for code in gone.tolist())
    counts, weight = (
        {"nodes": len(graph.labels), "edges": len(graph.edges), "size": len(members)},
        _weight(solution.snapshot),
    )
    line = output.summary(**counts) + (f"; {counted(loops, 'loop')} dropped" if loops else "")
    line += "" if solution.snapshot.weights is None else f"; weight {weight:,.10g}"
    say(line + "; proven best" * solution.optimal + "; verified" * args.verify)
    if solution.upper_bound is not None and not solution.optimal:
        say(
            f"the time limit cut the search short: at most {solution.upper_bound:,.10g} is possible, "
            "and another run may give another set; see --seconds"
        )
    if job.resumed:
        say(f"added: {_examples(added)}")
        say(f"removed: {_examples(removed)}")
    if args.json:
        proof: dict[str, Any] = {
            "weight": weight,
            "upper_bound": solution.upper_bound,
            "optimal": solution.optimal,
        }
        output.print_json(
            {**counts, **proof, "loops": loops, "added": added, "removed": removed, "members": members}
        )
    elif args.drop != "-":
        output.print_members(members, job.family_ids)
