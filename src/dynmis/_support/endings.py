"""Why a search for a better set ended, and how summaries say so."""

from typing import Literal

Ending = Literal["proof", "budget", "stall", "clock", "size", "precision", "interrupt"]

_CAUSES: dict[Ending | None, str] = {
    "budget": "the search used up its budget of work (see `seconds=`)",
    "stall": "the search ended when its gains had stopped (see `seconds=`)",
    "clock": "the time limit cut the search short, so another run may give another set",
    "size": "there are too many conflicts to hold, so the search worked on samples",
    "precision": "the weights or scores have too many digits for a proof",
    "interrupt": "Ctrl-C cut the search short",
}
_LOOSEST_BOUND = 2  # times the weight found; a bound above that tells the reader nothing


def end_of_search(ended_by: Ending | None, weight: float, upper_bound: float) -> str:
    """Return "proven best", or say why the set is not proven best and how much more may be possible."""
    if ended_by == "proof":
        return "proven best"
    parts = [_CAUSES.get(ended_by, "not proven best")]
    if upper_bound == weight:
        parts.append("no set has more weight, but one may have better scores")
    elif upper_bound <= _LOOSEST_BOUND * weight:
        parts.append(f"at most {upper_bound:,.14g} is possible")
    return "; ".join(parts)
