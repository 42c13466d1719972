"""Exactly so many rows, as far apart as can be found.

It starts from farthest-first traversal. Each round of the search then names a trial gap, lets the rows that
are no farther apart conflict, and asks the solver for a large set. The size of that set says how much wider
or narrower to try next. Picks are replaced only by picks that are farther apart.
"""

import math
from copy import copy
from typing import Any

import numpy as np

from .._engine import IS_EXCLUDED, IS_MEMBER
from .._solver import Answer, Problem, best_set_within
from .._solver.graph import nodes_in
from .._solver.limit import Limit
from .._support.endings import Ending
from .._support.progress import Progress
from .._support.types import Mask, Slots
from .batch import Batch
from .counted import CountedJob
from .farthest import Traversal
from .job import ONE, Job
from .once import decide

PICKING, SPREADING = "picking", "spreading"  # stages of progress, in picks and in rounds

_WORST_FIRST = ("interrupt", "clock", "budget", "size", "stall", "precision", "proof")
_SHARE = 0.6  # of the solver's default budget; the rest would widen the gap by less than a hundredth
_ROUNDS = 7  # that the budget is shared among; the trial gap settles in about four
_LONGEST_ROUND = 10  # seconds
_LEAST_SEARCH = 0.03  # seconds for a group, in which a small one can be proven
_NET = 40  # candidates for each pick; a finer net gains little, and its conflicts grow with the square
_NET_SHARE = 0.1  # of the budget, for carrying on the traversal to find them
_MOST_CANDIDATES, _MOST_EDGES = 50_000, 1_000_000  # in a round
_LEAST_CHOICE = 4  # candidates for each pick, even where that is more than the most
_JOIN_WORK = 4e8  # for listing the conflicts in a round, where every two rows have to be compared
_ROUND_COST, _ROW_COST, _EDGE_COST = 1e6, 600, 20  # the work of a round, besides the solver's
_FASTER, _SLOWER = 1.5, 0.6  # factors on the step of the trial gap, as it keeps its direction or turns
_HAIR = 1e-12  # by which a distance is widened, so that rounding cannot let an equal one through


def spread(job: CountedJob, seconds: float | None, progress: Progress | None) -> tuple[Mask, Ending | None]:
    """Return which rows are picked, and why the search ended. With no search and no proof, that is None."""
    allowed = nodes_in(~job.blocked(progress))
    if job.batch.groups is None and len(allowed) < job.count:
        which = "rows" if len(allowed) == len(job) else "rows that no obstacle blocks"
        raise ValueError(f"`count={job.count}` is more than the number of {which}, {len(allowed):,}")
    groups = [_Group(job, rows, obstacles, progress) for rows, obstacles in job.parts(allowed)]
    endings = {_meet_the_floor(job, groups, seconds, progress)}
    groups_to_search = [group for group in groups if not group.is_plainly_best()]
    if seconds == 0:
        return _picked(job, groups), None if groups_to_search or endings != {"proof"} else "proof"
    limit, rows_left = Limit(seconds, _SHARE), sum(len(group.rows) for group in groups_to_search)
    try:
        for group in sorted(groups_to_search, key=lambda group: group.gap):  # the budget may not reach all
            if "interrupt" not in endings:
                with limit.within(max(limit.left() * len(group.rows) / rows_left, _LEAST_SEARCH)):
                    endings.add(group.search(limit))
            rows_left -= len(group.rows)
    except KeyboardInterrupt:
        endings.add("interrupt")
    return _picked(job, groups), min(endings, key=_WORST_FIRST.index)


def _picked(job: Job, groups: list["_Group"]) -> Mask:
    mask = np.zeros(len(job), bool)
    for group in groups:
        mask[group.rows[group.picks]] = True
    return mask


def _meet_the_floor(
    job: CountedJob, groups: list["_Group"], seconds: float | None, progress: Progress | None
) -> Ending:
    """Where the picks of a group conflict, pick again from a largest set without conflicts.

    Return "proof", unless a group is left short of its count and might have more.
    """
    picks, is_faulty = nodes_in(_picked(job, groups)), np.zeros(len(job), bool)
    if len(picks) and (job.measure.threshold or job.measure.name == "hamming"):
        is_faulty[picks] = ~job.index().admit(picks + ONE, 1)[0]
    groups = [group for group in groups if is_faulty[group.rows].any()]
    if not groups:
        return "proof"
    rows, kept = np.concatenate([group.rows for group in groups]), np.zeros(len(job), bool)
    kept[rows], answer = decide(Job(job.measure, job.form, job.batch.at(rows)), "most", seconds, progress)
    assert answer is not None
    if job.batch.groups is None and (size := int(kept.sum())) < job.count:
        if answer.interrupted:
            raise KeyboardInterrupt
        floor = f"`{job.measure.name}={job.measure.threshold:.15g}`"
        verdict = f"allows only {size:,}" if answer.optimal else f"allows {size:,} in the best set found"
        raise ValueError(f"`count={job.count}` is too many, since {floor} {verdict}")
    for group in groups:
        group.pick_among(nodes_in(kept[group.rows]), -math.inf)
    is_short = any(len(group.picks) < job.count for group in groups)
    return answer.ended_by if is_short or answer.interrupted else "proof"


class _Group:
    """The best picks so far in one group, as positions among its rows, and their least gap."""

    def __init__(self, job: CountedJob, rows: Slots, obstacles: Any, progress: Progress | None) -> None:
        self.job, self.rows, self.progress = job, rows, progress
        stored = job.batch.rows if len(rows) == len(job) else job.batch.rows[rows]
        self.traversal = Traversal(job.space, stored, obstacles)
        while self.traversal.advance(job.count):
            if progress:
                progress(PICKING, len(self.traversal.picks), job.count)
        self.picks, self.gap = np.array(self.traversal.picks, np.int32), self.traversal.gaps[-1]
        self.pair_cost = 0 if job.space.axes else 1 + job.form.columns / 80  # the work of a pair in a join

    def pick_among(self, some: Slots, gap_to_beat: float) -> None:
        """Take farthest-first's picks among these rows, if they are far enough apart."""
        whole = self.traversal
        if len(some) == 1:  # a single pick conflicts with no other, so the farthest row will do
            some = np.array(whole.picks[:1], np.int32)
        count = len(self.picks)
        traversal = Traversal(whole.space, whole.rows[some], whole.obstacles).run(count)
        if traversal.gaps[-1] > gap_to_beat:
            self.picks, self.gap = some[traversal.picks], traversal.gaps[-1]

    def is_plainly_best(self) -> bool:
        needs_copies = self.job.measure.is_distance and self.gap == 0
        return len(self.picks) in (1, len(self.rows)) or needs_copies or self.gap >= self.job.widest_gap

    def search(self, limit: Limit) -> Ending:
        """Widen the least gap until the limit is reached, and return why the search ended."""
        count, gaps = len(self.picks), self.traversal.gaps
        length = min(limit.left() / _ROUNDS, _LONGEST_ROUND)
        step = gaps[count // 2] - gaps[count - 1] or abs(self.gap) / 4  # by which it narrows as picks double
        pool = self._candidates(limit) if limit.left() else self.picks
        trial, members, has_gained = self.gap + step / 4, np.arange(len(pool)) < count, True
        rounds = 0
        while limit.left():
            if self.progress:
                self.progress(SPREADING, min(rounds, _ROUNDS), _ROUNDS)
            rounds += 1
            trial = max(min(trial, (self.gap + self.job.widest_gap) / 2), self.gap)
            trial = math.floor(trial) if self.job.measure.name == "hamming" else trial
            with limit.within(length):
                answer, is_whole = self._largest_set(pool, trial, members, limit)
            members, gap_before = answer.members, self.gap
            surplus = int(members.sum()) - count
            if surplus >= 0:
                self.pick_among(pool[members], self.gap)
            if self.is_plainly_best():
                return "proof"
            if self.gap == gap_before == trial:
                if answer.optimal or surplus + answer.gap < 0:
                    return "proof" if is_whole and surplus < 0 else "stall"
                length *= 2
            step *= _FASTER if has_gained == (self.gap > gap_before) else _SLOWER
            has_gained = self.gap > gap_before
            trial = max(trial, self.gap) + step * (abs(surplus + 0.5) / count) * (1 if has_gained else -1)
        limit.give_up()
        return limit.ending(False)

    def _candidates(self, limit: Limit) -> Slots:
        """Return the picks, and then the rows that may replace them, with the most promising first."""
        traversal, count = self.traversal, len(self.picks)
        most = int(math.sqrt(2 * _JOIN_WORK / self.pair_cost)) if self.pair_cost else _MOST_CANDIDATES
        most = max(most, _LEAST_CHOICE * count)
        with limit.shortened(_NET_SHARE):
            before = traversal.work
            while limit.left() and traversal.advance(min(_NET * count, most)):
                limit.spend(traversal.work - before)
                before = traversal.work
        ranking = traversal.ranking()
        return np.concatenate([self.picks, ranking[~np.isin(ranking, self.picks)]])[:most]

    def _largest_set(self, pool: Slots, gap: float, members: Mask, limit: Limit) -> tuple[Answer, bool]:
        """Return a large set of the pool with all gaps above this one, and whether every row took part."""
        measure, obstacles = copy(self.job.measure), self.traversal.obstacles
        measure.threshold = float(self.job.nearness_at(gap)) * (1 + _HAIR * measure.takes_radii)
        job = Job(measure, self.job.form, Batch(self.traversal.rows[pool]), Batch(obstacles))
        clear = nodes_in(~job.blocked())
        admitted, edges = job.index().admit(clear + ONE, room=_MOST_EDGES)
        taking_part = clear[admitted]
        limit.spend(_ROUND_COST + _ROW_COST * (len(pool) + len(obstacles)) + _EDGE_COST * len(edges))
        limit.spend(self.pair_cost * (len(taking_part) ** 2 / 2 + len(pool) * len(obstacles)))
        flags = np.full(len(pool), IS_EXCLUDED, np.uint8)
        flags[taking_part] = members[taking_part] * IS_MEMBER
        answer = best_set_within(Problem(edges - ONE, flags), limit)
        return answer, bool(admitted.all()) and len(pool) == len(self.rows)
