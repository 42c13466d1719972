"""What a job takes over from its state file and hands on to the next, and the settings that must agree."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from .._calls.graph import DEFAULT_EFFORT
from .._engine import IS_EXCLUDED, IS_PINNED, IS_PREFERRED
from .._graphs.options import GraphOptions, meaning
from .._graphs.reader import Reader
from .._state import file
from .._state.snapshot import Snapshot
from .._support.numbers import MAX_EFFORT, MAX_SEED, whole_number
from .._support.types import Floats
from .._support.words import shown
from .._tables.conditions import Condition, described
from .._tables.text.values import Number

# What the `job` of a state file holds, and what stands for a field that is missing
_NOTHING_YET: dict[str, Any] = {
    "conditions": [],
    "family_ids": False,
    "families": {},
    "kinship": False,
    "biobank": False,
    "updates": 0,
    "dated": False,
    "clock": "",
    "no_score": [],
    "columns": [],
    "titles": {},
    "dates": "",
    "removed": [],
    "limited": False,
    "left_out": [],
    "rankings": {},
    "waiting": {},
}
_MOST_UPDATES = 2**62  # so that the number of any later row fits an int64
_RULES = {rule | preference for rule in (0, IS_PINNED, IS_EXCLUDED) for preference in (0, IS_PREFERRED)}
_SAID = ("rules", "weights", "tie_break", "rests", "order")  # the numbers that a user can give to an id


@dataclass(frozen=True)
class Keeping:
    """Which set is kept, and where."""

    state: str | None = None
    effort: int | None = None
    order: str | None = None  # "random", or the address of a table
    seed: int | None = None

    def class_options(self) -> dict[str, Any]:
        if self.order is None:
            effort = DEFAULT_EFFORT if self.effort is None else self.effort
            return {"class": "DynamicMIS", "effort": whole_number(effort, "`effort=`", MAX_EFFORT)}
        seed = whole_number(self.seed or 0, "`seed=`", MAX_SEED)
        return {"class": "OrderedMIS", "seed": seed, "keyed": self.order != "random"}


def _order_of(options: dict[str, Any]) -> str:
    if options["class"] == "DynamicMIS":
        return "no `order=`"
    return "`order=TABLE`" if options["keyed"] else f"`order='random'` `seed={options['seed']}`"


def _remembered(job: dict[str, Any]) -> dict[str, Any]:
    found = {name: job.get(name, nothing) for name, nothing in _NOTHING_YET.items()}
    right_types = all(type(found[name]) is type(nothing) for name, nothing in _NOTHING_YET.items())
    if not (
        right_types and 0 <= found["updates"] < _MOST_UPDATES and all(map(math.isfinite, found["no_score"]))
    ):
        raise ValueError("what it remembers of earlier runs is not valid")
    return found


def _number(text: str) -> Number:
    """Read what `str` made of a number. It is a float only if it was one."""
    if str(float(text)) == text:
        return float(text)
    return int(text) if text.lstrip("-").isdecimal() else Decimal(text)


def _is_number(key: object) -> bool:
    """Return whether a table could give this key again. The library can save other keys too."""
    return isinstance(key, float | int | Decimal) and not isinstance(key, bool)


class Session:
    """One run of `solve` or `replay`, with all that earlier runs on its state file were told.

    `said` has the rules, weights, scores and keys by id. The state file holds those of its vertices as any
    set does, and the others *wait* in its `job` until their ids come.
    """

    def __init__(self, keeping: Keeping, options: GraphOptions) -> None:
        self.keeping = keeping
        self.resumed = keeping.state is not None and Path(keeping.state).exists()
        self.saved = Snapshot(
            [], np.empty((0, 2), np.int32), np.empty(0, np.uint8), options=keeping.class_options()
        )
        self.remembered = _remembered({})
        if self.resumed:
            options = self._resume(str(keeping.state), options)
        self.ordered = self.saved.options["class"] == "OrderedMIS"
        if keeping.seed is not None and self.saved.options.get("keyed", True):
            raise ValueError("`seed=` goes with `order='random'`")
        self.refuse_with_an_order(effort=keeping.effort)
        self.reader = Reader(options)
        self.reader.kinship, self.reader.biobank = self.remembered["kinship"], self.remembered["biobank"]
        self.reader.titles = self.remembered["titles"]
        with file.blamed_on(keeping.state or ""):
            self.reader.names.codes(self.saved.label_list())  # so that their positions are their codes
            if len(self.reader.names.labels) < len(self.saved.labels):
                raise ValueError("a label occurs twice")
            self.reader.samples.restore(self.remembered["families"])
            self.said = {kind: self._waiting(kind) for kind in _SAID}
            for labels in (self.remembered["removed"], self.remembered["left_out"], *self.said.values()):
                self.reader.names.codes(list(labels))
        self.reader.remembered = len(self.reader.names.labels)

    def _waiting(self, kind: str) -> dict[str, Number]:
        texts = self.remembered["waiting"].get(kind, {})
        said = {label: _number(text) for label, text in texts.items()}
        least = {"weights": 0, "tie_break": -math.inf, "rests": -math.inf}.get(kind)
        if kind == "rules" and not _RULES.issuperset(said.values()):
            raise ValueError("a rule for a later id is not valid")
        if least is not None and any(x <= least or x == math.inf for x in said.values()):
            raise ValueError("a weight or a score for a later id is not valid")
        return said

    def column(self, kind: str, labels: list[str], default: float) -> Floats:
        """Return what was said of each label."""
        if not self.said[kind]:
            return np.full(len(labels), default, float)
        return np.fromiter(map(self.said[kind].get, labels, repeat(default)), float, len(labels))

    def note_waiting(self, vertices: list[str]) -> None:
        """Have the state file keep what was said of other ids than these, unless they were removed."""
        settled = {*vertices, *self.remembered["removed"]} if any(self.said.values()) else set()
        self.remembered["waiting"] = {
            kind: {label: str(x) for label, x in said.items() if label not in settled and _is_number(x)}
            for kind, said in self.said.items()
            if said
        }

    def say(self, message: str) -> None:
        self.reader.options.say(f"{self.keeping.state}: {message}")

    def refuse_with_an_order(self, **given: object) -> None:
        for name, value in given.items():
            if self.ordered and value not in (None, ()):
                raise ValueError(f"`{name}=` does not go with `order=`, where the order alone decides")

    def refusal(self, what: str) -> ValueError:
        return ValueError(f"{self.keeping.state}: {what}; start a new state file for that")

    def _resume(self, path: str, options: GraphOptions) -> GraphOptions:
        """Read the state file, and return the options with what it remembers. Refuse any that differ."""
        saved = file.read(path)
        if saved.options["class"] not in ("DynamicMIS", "OrderedMIS"):
            raise ValueError(
                f"{path}: was saved by {saved.options['class']}, so it holds no graph to go on with"
            )
        saved.labels = saved.label_list()
        if not set(map(type, saved.labels)) <= {str}:
            raise ValueError(f"{path}: its labels are not text, so they cannot match the ids in files")
        with file.blamed_on(path):
            self.remembered = _remembered(saved.job)
            conditions = tuple(map(Condition.from_saved, self.remembered["conditions"]))
        self._check_order(saved.options)
        if self.keeping.effort is not None and "effort" in saved.options:
            saved.options["effort"] = self.saved.options["effort"]
        is_settled = conditions or ("conditions" in saved.job and len(saved.edges))
        before, now = set(map(meaning, conditions)), set(map(meaning, options.conditions))
        if now and is_settled and now != before:
            had = f"the cutoff {described(conditions)}" if conditions else "no cutoff"
            raise self.refusal(f"was made with {had}, not {described(options.conditions)}")
        if options.family_ids and saved.labels and not self.remembered["family_ids"]:
            raise self.refusal("names samples by their individual ids, not with `family_ids=True`")
        left_out = set(map(str, self.remembered["left_out"]))
        if left_out and (back := left_out.intersection(saved.labels)):  # Python has added them
            raise self.refusal(f"lacks the conflicts of {shown(min(back))}, which `only=` left out before")
        self.saved = saved
        return replace(
            options,
            conditions=options.conditions or conditions,
            columns=options.columns or tuple(map(str, self.remembered["columns"])),
            dates=options.dates or self.remembered["dates"] or None,
            family_ids=options.family_ids or self.remembered["family_ids"],
            resumed=True,
        )

    def _check_order(self, saved: dict[str, Any]) -> None:
        asked = dict(self.saved.options if self.keeping.order else saved)
        if "seed" in saved:
            asked["seed"] = saved["seed"] if self.keeping.seed is None else self.keeping.seed
        if _order_of(asked) != _order_of(saved):
            raise self.refusal(f"was made with {_order_of(saved)}, not {_order_of(asked)}")

    def job(self, with_families: bool = True) -> dict[str, Any]:
        """Return what the next run is to know."""
        reader = self.reader
        return self.remembered | {
            "conditions": [list(condition) for condition in reader.options.conditions],
            "columns": list(reader.options.columns),
            "titles": reader.titles,
            "dates": reader.options.dates or "",
            "family_ids": reader.options.family_ids,
            "families": reader.samples.saved() if with_families else self.remembered["families"],
            "kinship": reader.kinship,
            "biobank": reader.biobank,
        }

    def save(self, snapshot: Snapshot, **news: Any) -> None:
        if self.keeping.state is None:
            return
        self.note_waiting(snapshot.label_list())
        job = self.job() | news
        if job["families"]:
            labels = set(snapshot.label_list())
            job["families"] = {label: family for label, family in job["families"].items() if label in labels}
        file.write(self.keeping.state, replace(snapshot, job=job))


@contextmanager
def opened(keeping: Keeping, options: GraphOptions) -> Iterator[Session]:
    with nullcontext() if keeping.state is None else file.locked(keeping.state):
        yield Session(keeping, options)
