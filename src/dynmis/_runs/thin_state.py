"""`dynmis thin --state`: a SpacedMIS in a file, with the rows as they came and all that earlier runs said.

docs/resume.md gives the rule for each flag, and docs/state-file.md the fields of the `job`.
"""

import hashlib
import pickle
from collections.abc import Sequence, Set
from dataclasses import fields, replace
from fractions import Fraction
from itertools import compress, groupby
from pathlib import Path
from typing import Any

import numpy as np

from .._engine import IS_OBSTACLE
from .._items.files import UNCLEARED, ItemFiles, first_of_teams
from .._items.job import hidden_obstacle
from .._items.keywords import described
from .._items.measures import MEASURES
from .._items.reading import Items, Request, pick
from .._state import file
from .._support.names import respelled
from .._support.progress import Progress
from .._support.words import counted, shown
from .._tables.conditions import Condition
from .._tables.conditions import described as described_conditions
from .._tables.options import Options
from .._tables.source import InputError
from .._tables.writing import Chosen
from ..spaced import SpacedMIS
from .saved_rows import SavedRows
from .thin_settings import Settings
from .thinning import Thinning

_REMEMBERED = [flag.name for flag in fields(Settings)[3:]]  # the set itself holds the measure and `keep`
# The flags whose names differ from those of their roles
_FLAGS = {"ids": "id", "scores": "tie_break", "times": "time", "radii": "radius"}


class State(Thinning):
    """A run that goes on from a state file, or starts one. The caller holds the file's lock."""

    kept: SpacedMIS[Any]

    def __init__(self, path: str, given: Settings, options: Options, has_files: bool) -> None:
        self.path, self._saved = path, file.read(path) if Path(path).exists() else None
        self.is_resumed, self._earlier = self._saved is not None, Settings()
        job, ids = {}, []
        if self._saved:
            self.kept = SpacedMIS._from_file(path, self._saved)
            job, ids = self._saved.job, self.kept.ids()
            if not set(map(type, ids)) <= {str}:
                raise ValueError(f"{path}: its labels are not text, so they cannot match the ids in files")
        elif not has_files:
            raise ValueError(f"{path} does not exist yet, so give a FILE to start from")
        elif not given.conflict:
            raise ValueError(f"{path} does not exist; to start it, give a measure such as `km=`")
        with file.blamed_on(path):
            if self._saved:
                self._earlier = _settings_in(self._saved.options, job)
            conditions = tuple(map(Condition.from_saved, job.get("conditions", [])))
            self._rows = SavedRows(self._saved, self._earlier.id or "id")
            self._removed = set(map(str, job.get("removed", [])))
            # By the digest of some obstacles, the name of each of their files and how many it gave
            self._avoided = {
                key: [(str(a), int(b)) for a, b in x] for key, x in job.get("avoided", {}).items()
            }
            layout = {role: list(map(str, names)) for role, names in job.get("layout", {}).items()}
            self._no_score = [float(score) for score in job.get("no_score", [])]
            # The ids of all rows in the order in which they came, each with whether it is an item
            self._order = _with_unmeasured(ids, job.get("unmeasured", {}))
            # By id, the value of `one_of` of each row with nothing to measure
            self._teams = {v: str(team) for v, team in job.get("unmeasured_teams", {}).items()}
        if self._saved:
            if options.conditions and set(options.conditions) != set(conditions):
                had, now = map(described_conditions, (conditions, options.conditions))
                raise self._refusal(f"was made with {had or 'no `where=`'}, not `where=` {now}")
            given, options = self._with_earlier(given), replace(options, conditions=conditions)
        super().__init__(given.completed(has_files), options)
        self.dialects, self._layout = [source.dialect for source in self._rows.sources], layout
        self.before = set(self.kept) if self._saved else set()

    def _refusal(self, fault: str) -> ValueError:
        return ValueError(f"{self.path}: {fault}; start a new state file for that")

    # What must agree with earlier runs

    def _with_earlier(self, given: Settings) -> Settings:
        """Return the settings with all that the file remembers. Refuse any that differ."""
        earlier = self._earlier
        is_another = given.conflict.keys() & MEASURES.keys() - {*earlier.conflict, "contains"}
        conflict = given.conflict if is_another else earlier.conflict | given.conflict
        named = {name: value for name, value in vars(given).items() if value and name != "conflict"}
        settings = replace(earlier, conflict=conflict, **named)
        before, now = earlier.measure().keywords(), settings.measure().keywords()
        if now != before:
            raise self._refusal(f"was made with {described(before)}, not {described(now)}")
        if settings.keep != earlier.keep:
            raise self._refusal(f"was made to keep '{earlier.keep}', not '{settings.keep}'")
        if self._order:
            self._check_uses(settings)
        return settings

    def _check_uses(self, settings: Settings) -> None:
        """Refuse to give the saved items a kind of value that they came without, or to take one away."""
        assert self._saved
        columns, earlier = self._saved.columns, self._earlier
        has_radii = "extent" in columns and columns["extent"][:, 2].any()
        in_use = {"by": bool(columns["groups"]), "one_of": bool(columns["teams"]), "radius": has_radii}
        for name in (*in_use, *(("weights", "tie_break") if earlier.id else ())):
            was_used = bool(getattr(earlier, name) or in_use.get(name))
            if was_used != bool(getattr(settings, name)):
                raise self._refusal(f"was made {'with' if was_used else 'without'} `{name}=`")
        if earlier.ranking()[0] and settings.best_end() != earlier.best_end():
            raise self._refusal("ranks its items the other way round")

    def _check_columns(self, settings: Settings, items: ItemFiles) -> None:
        """Refuse another column in the place of an earlier one. A column that was renamed passes."""
        if not (self._earlier.id and (self._order or self.kept.obstacles())):
            return
        before, request = self._earlier.roles(), settings.request()
        for role, name in request.roles.items():
            if name == before.get(role) or not (self._order or role in before):
                continue
            roles = {other: text for other, text in request.roles.items() if other != role}
            earlier = request._replace(roles=roles | ({role: before[role]} if role in before else {}))
            if not items.files or any(_differs(part, earlier, role) for part in items.files):
                flag = "order" if role == "scores" and settings.order else _FLAGS.get(role, role)
                had = f"`{flag}={before[role]}`" if role in before else "the usual columns"
                raise self._refusal(f"was made with {had}, not `{flag}={name}`")

    def _known_groups(self) -> tuple[Sequence[Any], Sequence[Any]]:
        """Return the saved values of `by` and `one_of`. Refuse Python's 1, which a file's "1" never meets."""
        if not (self._saved and (self.items.files or self.obstacles.files)):
            return (), ()
        groups, teams = self._saved.columns["groups"], self._saved.columns["teams"]
        if any(type(part) is not str for x in (*groups, *teams) for part in (x if type(x) is tuple else [x])):
            raise ValueError(f"{self.path}: its groups are not text, so they cannot match those in files")
        return groups, teams

    # The run

    def _known(self) -> set[str]:
        return super()._known() | self._order.keys() | self._removed

    def decide(self, count: int | None, seconds: float | None, progress: Progress) -> None:
        """Update the set and search for a better one. Ctrl-C in the search leaves it as the updates did."""
        self._update(progress)
        self.ids = np.array(self.kept.ids(), object)
        self.unmeasured = len(self._order) - len(self.ids)
        if self.unmeasured and not self.settings.missing and self.kept.obstacles():
            raise ValueError(f"{counted(self.unmeasured, 'row')} {UNCLEARED}")
        try:
            result = self.kept.optimize(seconds, progress=progress) if self.settings.keep == "most" else None
        except KeyboardInterrupt:
            self.selection = replace(self.kept.explain(), upper_bound=np.inf, ended_by="interrupt")
        else:
            self.selection = self.kept.explain(result)
        self._passed = set[str]()
        if self.unmeasured and self.settings.missing != "drop":
            self._pass_on_unmeasured()

    def _pass_on_unmeasured(self) -> None:
        """Note each such row whose value of `one_of=` no kept item has, and no earlier such row."""
        ids, store = [v for v, is_item in self._order.items() if not is_item], self.kept._store
        teams = store.table.tags_of(store.in_order()[self.selection.mask])[:, 1]
        taken = set(store.books[1].factors(teams).values)
        self._passed = set(compress(ids, first_of_teams([self._teams.get(v, "") for v in ids], taken)))
        self.unmeasured = len(self._passed)

    def _update(self, progress: Progress) -> None:
        """Take in the rows. Each replaces the one with its id, also if it now fails a test or has a gap."""
        settings, items, obstacles, gone = self.settings, self.items, self.obstacles, self._gone
        if not items.have_ids():
            raise ValueError("`state=` needs `id=`, the column that names the items")
        self._check_columns(settings, items)
        items.follow(self._layout)
        self._removed |= gone
        order, leaving = self._order, gone | super()._known()
        arrived = self._arrivals(items)
        self._doubt_spellings(arrived.keys())
        given = items.arguments(self._known_scores(), *self._known_groups())
        self._open(settings, items.no_score)
        self.kept.remove(sorted(v for v in leaving if order.get(v) and not arrived.get(v)))
        keep_their_places = {v for v, is_item in arrived.items() if order.get(v) or not is_item}
        leaving -= keep_their_places
        self._order = {v: is_item for v, is_item in order.items() if v not in leaving} | arrived
        self._avoid(obstacles)
        with items.blamed():
            self.kept.add(items.ids(), **given, progress=progress)
        if settings.by and len(obstacles):
            self._check_hidden(obstacles)
        for part in items.files:
            if part.ids is not None and "one_of" in part.labels:
                self._teams.update(zip(part.ids[part.unmeasured], part.labels["one_of"], strict=True))
        self._rows.add(items.files)
        self._arrived = arrived.keys()

    def _arrivals(self, items: ItemFiles) -> dict[str, bool]:
        """Return the ids of this run's rows that pass the conditions, each with whether it is an item."""
        arrived: dict[str, bool] = {}
        for part in items.files:
            assert part.ids is not None
            rows = np.union1d(part.positions, part.unmeasured)
            for row, is_item in zip(rows.tolist(), np.isin(rows, part.positions).tolist(), strict=True):
                v = part.ids[row]
                if not v or v in arrived:
                    raise part.sheet.error("its id is that of an earlier row" if v else "it has no id", row)
                if v in self._removed:
                    cure = "list it in `remove=` again to leave it out"
                    part.sheet.doubt(f"an earlier run removed {shown(v)}; {cure}", row)
                    self._removed.remove(v)
                arrived[v] = is_item
        return arrived

    def _doubt_spellings(self, arrived: Set[str]) -> None:
        """Doubt a new `12.0` beside a saved `12`. Ids that differ in case pass, unless one was removed."""
        new = [v for v in arrived if v not in self._order]
        absent = [v for v in self._order if v not in arrived] + sorted(self._removed)
        for v, old in respelled(new, absent):
            if old in self._removed or v.casefold() != old.casefold():
                self.options.doubt(f"{self.path}: {shown(v)} is a new id, but looks like its {shown(old)}")

    def _known_scores(self) -> Any:
        """Return the scores of the saved items that came with one."""
        saved = self._saved
        if saved is None or saved.scores is None:
            return None
        is_item = saved.flags & IS_OBSTACLE != IS_OBSTACLE
        return saved.scores[is_item & ~np.isin(saved.scores, self._no_score)]

    def _open(self, settings: Settings, no_score: float | None) -> None:
        """Make the set. Saved items without a score move down, to stay below all that have one."""
        saved, earlier = self._saved, self._no_score
        self._no_score = earlier if no_score is None else [no_score]
        if saved is None:
            self.kept = SpacedMIS(**settings.measure().keywords(), keep=settings.keep)
        elif earlier and earlier != self._no_score:
            scores = np.zeros(len(saved.flags)) if saved.scores is None else saved.scores
            if (is_blank := np.isin(scores, earlier)).any():
                scores = np.where(is_blank, self._no_score[0], scores)
                self.kept = SpacedMIS._from_file(self.path, replace(saved, scores=scores))
        self._saved = None

    def _avoid(self, obstacles: ItemFiles) -> None:
        """Add the obstacles. The same rows get the same ids, so a file given in every run is held once."""
        if len(obstacles):
            given, names = obstacles.arguments(), obstacles.names()
            digest = _digest_of(given, names)
            self._avoided[digest] = [(name, len([*some])) for name, some in groupby(obstacles.sources())]
            with obstacles.blamed():
                self.kept.avoid([(digest, i, name) for i, name in enumerate(names)], **given)

    def _check_hidden(self, obstacles: ItemFiles) -> None:
        """Doubt a file of obstacles if none of its groups has an item. A single group may still wait."""
        groups = self.kept._store.groups_of_items()
        for part in obstacles.files if groups else ():
            own = [row[0] if len(row) == 1 else tuple(row) for row in part.arguments.get("by", ())]
            if own and groups.isdisjoint(own):
                part.sheet.doubt(hidden_obstacle(own[0]), part.positions[0])

    # Results

    def verify(self) -> None:
        self.kept.verify()

    def obstacle_names(self) -> list[str]:
        """Return the name of each obstacle. One from a file has its name at the end of its id."""
        return [str(v[-1] if isinstance(v, tuple) else v) for v in self.kept.obstacles()]

    def obstacle_files(self) -> list[str]:
        """Return the name of each obstacle's file, or the state's own name where that is not known."""
        return [
            self._file_of(*v[:2]) if type(v) is tuple and v[2:] else self.path for v in self.kept.obstacles()
        ]

    def _file_of(self, digest: str, position: int) -> str:
        for name, count in self._avoided.get(digest, ()):
            if position < count:
                return name
            position -= count
        return self.path

    def kept_rows(self, only_new: bool) -> Chosen:
        ids = [v for v, is_item in self._order.items() if v in (self.kept if is_item else self._passed)]
        return self._rows.rows_of([v for v in ids if v in self._arrived] if only_new else ids)

    def save(self) -> None:
        settings = _with_its_end(self.settings)
        roles = {name: getattr(settings, name) for name in _REMEMBERED if getattr(settings, name)}
        if isinstance(settings.conflict.get("within"), str):
            roles["within"] = settings.conflict["within"]
        job = {
            "roles": roles,
            "conditions": [list(condition) for condition in self.options.conditions],
            "removed": sorted(self._removed),
            "layout": self.items.layout,
            "no_score": self._no_score,
            "avoided": {digest: list(map(list, files)) for digest, files in self._avoided.items()},
            "unmeasured": {v: i for i, (v, is_item) in enumerate(self._order.items()) if not is_item},
            "unmeasured_teams": {v: team for v, team in self._teams.items() if self._order.get(v) is False},
        }
        snapshot = self.kept._snapshot()
        file.write(self.path, replace(snapshot, job=job | self._rows.as_job(list(self._order), snapshot)))


def _digest_of(given: dict[str, Any], names: list[str]) -> str:
    """Return what the ids of these obstacles start with. States hold it, so it must not change."""
    if isinstance(given["rows"].data, list):  # whether these are texts or tokens has no part in it
        given = given | {"rows": given["rows"]._replace(reference="")}
    return hashlib.sha256(pickle.dumps([sorted(given.items()), names], 4)).hexdigest()[:16]


def _settings_in(options: dict[str, Any], job: dict[str, Any]) -> Settings:
    roles, conflict = job.get("roles", {}), dict(options["conflict"])
    if "within" in conflict:  # as it was typed, which tells whether it has a unit
        conflict["within"] = roles.get("within") or Fraction(*conflict["within"])
    named = {name: str(roles[name]) for name in _REMEMBERED if name in roles}
    return _with_its_end(Settings(conflict, options["keep"], **named))


def _with_its_end(settings: Settings) -> Settings:
    """Spell out which end of a ranking is the best, so that it holds if the column is renamed."""
    column, flag = settings.ranking()[0], "order" if settings.order else "tie_break"
    return replace(settings, **{flag: f"{column}:{settings.best_end()}"}) if column else settings  # type: ignore[arg-type]


def _with_unmeasured(items: list[str], places: dict[str, int]) -> dict[str, bool]:
    """Put the ids of rows with nothing to measure among those of the items, each at its place."""
    known, order, start = set(items) if places else set(), dict[str, bool](), 0
    for count, (v, place) in enumerate(places.items()):
        order |= dict.fromkeys(items[start : place - count], True)
        if v not in known:  # Python may have added it as an item since
            order[v] = False
        start = place - count
    return order | dict.fromkeys(items[start:], True)


def _differs(items: Items, earlier: Request, role: str) -> bool:
    """Return whether the earlier request finds other columns for this role in the file of these items."""
    try:
        found = pick(items.sheet, earlier)[role]
    except InputError:
        return False
    is_by_name = role == "columns" and earlier.measure.name == "km"
    return bool((sorted(found) != sorted(items.picked[role])) if is_by_name else found != items.picked[role])
