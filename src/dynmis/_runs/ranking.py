"""The weights, scores and keys that tables give to vertices."""

import math

import numpy as np

from .._graphs.lists import Listed
from .._support.exact import Exact, below_all, split, total
from .._support.names import winning_end
from .._support.times import NUMBERS
from .._support.types import Floats, Mask
from .._support.words import counted, shown
from .._tables.cells import gaps_in
from .._tables.text.values import Number
from .session import Session

_MOST_WEIGHT = 1e300  # in all, so that no sum overflows


def _check_values(listed: Listed, values: Floats, is_right: Mask, demand: str) -> None:
    if not is_right.all():
        raise listed.error(is_right.argmin(), f"{demand}, not {values[is_right.argmin()]:g}")


def _values_of(listed: Listed, what: str) -> Exact:
    if listed.values is None:
        raise ValueError(f"{listed.name}: a table of {what}s needs two columns, an id and a number")
    return split(listed.values, f"a {what}")


def _sign(session: Session, keyword: str, listed: Listed) -> int:
    """Return 1 if the table's highest value wins, and otherwise -1.

    Values of another column, of the other end or of another clock cannot be compared with those that the
    state holds. Nor can places in another list. Such a table must replace them all.
    """
    sign = winning_end(keyword, listed.column, listed.best, listed.clock != NUMBERS)
    ranking = ["list" if listed.values is None else (listed.column or "").casefold(), sign, listed.clock]
    earlier = session.remembered["rankings"].get(keyword, ranking)
    if listed.values is not None and gaps_in(listed.values).all():  # which shows no clock
        ranking[2:] = earlier[2:]
    if earlier != ranking[: len(earlier)] or listed.values is None:  # an older state has no clock
        named = set(listed.labels())
        valued = (label for label, value in session.said[keyword].items() if value != math.inf)
        if lacking := next((label for label in valued if label not in named), None):
            raise session.refusal(
                f"has `{keyword}=` from another list or column, the other way round or with another kind of "
                f"time, and {listed.name} does not replace the value of {shown(lacking)}"
            )
    session.remembered["rankings"] = session.remembered["rankings"] | {keyword: ranking}
    return sign


def weights_of(session: Session, labels: list[str], listed: Listed | None) -> Floats | None:
    """Return the weight of each label, from this run's table and those before it, or None without any."""
    said, saved = session.said["weights"], session.saved
    if saved.weights is not None:
        said.update(zip(saved.labels, saved.weights.tolist(), strict=True))
    if listed is not None:
        if listed.best == "low":
            raise ValueError(f"{listed.name}: more weight always wins; `tie_break=` and `order=` take :low")
        given = _values_of(listed, "weight")
        values = given.values + math.ulp(0) * (given.all_rests() > 0)  # 1e-400 is positive too
        _check_values(
            listed, values, (values > 0) & (values < np.inf), "the weight of {} must be positive and finite"
        )
        said.update(zip(listed.labels(), values.tolist(), strict=True))
    elif not said:
        return None
    weights = session.column("weights", labels, math.nan)
    if lacking := int(np.isnan(weights).sum()):
        session.reader.options.say(f"{counted(lacking, 'vertex', 'vertices')} without a weight, taken as 1")
    weights = np.nan_to_num(weights, nan=1)
    if not total(weights) < _MOST_WEIGHT:
        raise ValueError("the weights add up to more than 1e300; scale them down")
    return weights


def _take_saved_scores(session: Session) -> None:
    saved = session.saved
    if saved.scores is not None:
        pairs = zip(saved.labels, saved.scores.tolist(), strict=True)
        session.said["tie_break"].update(
            pair for pair in pairs if pair[1] not in session.remembered["no_score"]
        )
    if saved.score_rests is not None:
        session.said["rests"].update(zip(saved.labels, saved.score_rests.tolist(), strict=True))


def scores_of(session: Session, labels: list[str], listed: Listed | None) -> Exact | None:
    """Return the scores, as `weights_of` does the weights. A vertex without one ranks below all others."""
    _take_saved_scores(session)
    said, said_rests = session.said["tie_break"], session.said["rests"]
    if listed is not None:
        given = _values_of(listed, "score")
        _check_values(listed, given.values, ~np.isinf(given.values), "the score of {} must be finite")
        sign, named = _sign(session, "tie_break", listed), listed.labels()
        said.update(zip(named, (sign * given.values).tolist(), strict=True))
        if said_rests or given.rests is not None:
            said_rests.update(zip(named, (sign * given.all_rests()).tolist(), strict=True))
    elif not said and session.saved.scores is None:
        return None
    scores, rests = session.column("tie_break", labels, math.nan), session.column("rests", labels, 0)
    lacking = np.isnan(scores)
    if lacking.any():
        count, example = counted(int(lacking.sum()), "vertex", "vertices"), shown(labels[lacking.argmax()])
        session.reader.options.warn(
            f"`tie_break=` gives no value to {count}, such as {example}; they rank last"
        )
        scores[lacking] = below_all(scores[~lacking])
    session.remembered["no_score"] = scores[lacking][:1].tolist()
    return Exact(scores, rests if rests.any() else None)


class Keys:
    """The key function of an order. The smallest key goes first, and in a plain list the place is the key."""

    def __init__(self, session: Session, listed: Listed | None) -> None:
        self._warn, self._said = session.reader.options.warn, session.said["order"]
        self._missing: list[str] = []
        self._said.update(zip(session.saved.labels, session.saved.keys or [], strict=False))
        if listed is None:
            return
        sign = -_sign(session, "order", listed)
        places = listed.lines if listed.placed else np.arange(len(listed.codes))
        values = places.astype(float) if listed.values is None else listed.values
        keys = np.where(gaps_in(values), math.inf, sign * values)  # a gap takes an earlier key away
        given = zip(listed.labels()[::-1], keys[::-1].tolist(), strict=True)  # so that the first place counts
        self._said.update(given)

    def __call__(self, label: str) -> Number:
        key = self._said.get(label, math.inf)
        if key == math.inf:
            self._missing.append(label)
        return key

    def warn_of_missing(self) -> None:
        if self._missing:
            count = counted(len(self._missing), "vertex", "vertices")
            self._warn(f"`order=` gives no key to {count}, such as {shown(self._missing[0])}; they come last")
