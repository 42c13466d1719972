"""What a run takes over from its state file and hands on to the next, and the settings that must agree."""

import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from .. import _arguments
from .._io.cutoff import Cutoff
from .._io.detect import checked_columns, checked_format
from .._io.families import Families
from .._io.request import Request
from .._state import file as _statefile
from .._state.snapshot import Snapshot
from ..mis import _DEFAULT_EFFORT, _MAX_EFFORT
from ..ordered import _MAX_SEED
from .console import say, warn


@dataclass
class Memory:
    """The `job` of a state file."""

    cutoff: list[Any] | None = None
    family_ids: bool = False
    families: dict[str, str] = field(default_factory=dict)  # individual id to family id
    kinship: bool = False
    biobank: bool = False
    preferred: list[str] = field(default_factory=list)
    updates: int = 0
    window: float | None = None
    now: float | None = None  # the latest time that the window has seen
    dated: bool = False
    sightings: list[list[Any]] = field(
        default_factory=list
    )  # each live edge and its latest time, oldest first

    def is_valid(self) -> bool:
        if not all(map(isinstance, (self.families, self.preferred, self.sightings), (dict, list, list))):
            return False
        ids = [*self.families.values(), *self.preferred, *(x for u, v, _ in self.sightings for x in (u, v))]
        times = [time for _, _, time in self.sightings] + [
            t for t in (self.now, self.window) if t is not None
        ]
        return (
            set(map(type, ids)) <= {str}
            and all(type(time) is float and math.isfinite(time) for time in times)
            and (self.window is None or self.window > 0)
            and all(type(flag) is bool for flag in (self.family_ids, self.kinship, self.biobank, self.dated))
            and type(self.updates) is int
            and 0 <= self.updates < 2**62
        )


def new_request(args: Namespace) -> Request:
    return Request(
        warn,
        say,
        checked_format(args.format),
        checked_columns(args.columns),
        Cutoff.of(args.where, args.degree),
        families=Families(args.family_ids),
    )


class Job:
    def __init__(self, args: Namespace) -> None:
        self.args, self.request = args, new_request(args)
        self.resumed = bool(args.state) and Path(args.state).exists()
        self.saved = Snapshot(
            [], np.empty((0, 2), np.int32), np.empty(0, np.uint8), options=self._new_options()
        )
        self.memory = Memory()
        if self.resumed:
            self._resume(_statefile.read(args.state))
        elif not args.files and not (args.nodes or args.only):
            raise ValueError(f"{args.state} does not exist yet, so give a FILE to start from")
        self.ordered = self.saved.options["class"] == "OrderedMIS"
        self.family_ids = self.request.families.in_labels
        self._check_flags()

    def _new_options(self) -> dict[str, Any]:
        order, seed, effort = self.args.order, self.args.seed, self.args.effort
        if order is None:
            effort = _DEFAULT_EFFORT if effort is None else effort
            return {"class": "DynamicMIS", "effort": _arguments.whole_number(effort, "--effort", _MAX_EFFORT)}
        seed = _arguments.whole_number(seed or 0, "--seed", _MAX_SEED)
        return {"class": "OrderedMIS", "seed": seed, "keyed": order != "random"}

    def _check_flags(self) -> None:
        if self.args.seed is not None and self.saved.options.get("keyed", True):
            raise ValueError("--seed goes with --order random")
        for name in ("effort", "pin", "exclude", "prefer", "weights") if self.ordered else ():
            if getattr(self.args, name, None) is not None:
                raise ValueError(f"--{name} does not go with --order, where the order alone decides")

    def refuse(self, what: str) -> ValueError:
        return ValueError(f"{self.args.state}: {what}; start a new state file for that")

    def _resume(self, saved: Snapshot) -> None:
        args, request, wanted = self.args, self.request, self.saved.options
        labels = saved.labels = saved.label_list()
        if not set(map(type, labels)) <= {str}:
            raise ValueError(f"{args.state}: its labels are not text, so they cannot match the ids in files")
        with _statefile.blamed_on(args.state):
            self.memory = Memory(**{f.name: saved.job[f.name] for f in fields(Memory) if f.name in saved.job})
            if not self.memory.is_valid():
                raise ValueError("what it remembers of earlier runs is not valid")
            cutoff, order = Cutoff.from_saved(self.memory.cutoff), _order_of(saved.options)
            request.names.codes(labels)
            if len(request.names.labels) < len(labels):
                raise ValueError("a label occurs twice")
        asked = wanted if args.order else {**saved.options, "seed": args.seed}
        if args.order == "random" and args.seed is None:
            asked = {**wanted, "seed": saved.options.get("seed", 0)}
        if (args.order or (args.seed is not None and "seed" in saved.options)) and _order_of(asked) != order:
            raise self.refuse(f"was made with {order}, not {_order_of(asked)}")
        if args.effort is not None and "effort" in saved.options:
            saved.options["effort"] = wanted["effort"]
        settled = cutoff is not None or bool(saved.job and len(saved.edges))
        if request.cutoff and settled and (cutoff is None or cutoff.meaning() != request.cutoff.meaning()):
            raise self.refuse(
                f"was made with {f'the cutoff {cutoff}' if cutoff else 'no cutoff'}, not {request.cutoff}"
            )
        if args.family_ids and labels and not self.memory.family_ids:
            raise self.refuse("names samples by their individual ids, not with --family-ids")
        request.cutoff, request.resumed = request.cutoff or cutoff, True
        request.kinship, request.biobank = self.memory.kinship, self.memory.biobank
        request.families.in_labels |= bool(self.memory.family_ids)
        request.families.restore(request.names, self.memory.families)
        self.saved = saved

    def save(self, snapshot: Snapshot) -> None:
        memory, request, labels = self.memory, self.request, set(snapshot.label_list())
        memory.cutoff = list(request.cutoff) if request.cutoff else None
        memory.family_ids, memory.kinship, memory.biobank = self.family_ids, request.kinship, request.biobank
        memory.families = {k: v for k, v in request.families.saved(request.names).items() if k in labels}
        snapshot.job = vars(memory)
        _statefile.write(self.args.state, snapshot)


def _order_of(options: dict[str, Any]) -> str:
    if options["class"] == "DynamicMIS":
        return "no --order"
    return "--order TABLE" if options["keyed"] else f"--order random --seed {options['seed']}"


@contextmanager
def opened(args: Namespace) -> Iterator[Job]:
    if not args.state:
        yield Job(args)
        return
    with _statefile.locked(args.state):
        yield Job(args)
