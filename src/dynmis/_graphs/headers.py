"""The words by which columns are known."""

from collections.abc import Sequence

from .._support.names import is_id
from .._support.names import word as word


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIMES = _words("time timestamp ts t date datetime when unixtime unixts epoch createdat sentat")
SIMILARITIES = _words("similarity sim kinship jaccard cosine score ani identity")
DISTANCES = _words("distance dist")
MEASURES = SIMILARITIES | DISTANCES | _words("weight value rating count")
OPERATIONS = _words("op operation insert")
EVENTS = _words("action event type")  # may hold operations, if those are not mere digits
ROW_NUMBERS = _words("id edgeid pairid rowid n no nr number idx")
IDS = _words("iid id ids node nodes vertex name sample samples sampleid label eid dropped member members")
IDS |= _words("snp rsid markername variant")
_THINGS = IDS | _words("person user item doc document subject participant")
_THINGS |= _words("friend neighbor neighbour relative contact parent child")
_THINGS |= _words("individual patient student employee customer genome gene marker species file image")

_SURE_PAIRS = [
    ("iid1", "iid2"),
    ("id1", "id2"),
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("from", "to"),
    ("fromnodeid", "tonodeid"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("caller", "callee"),
    ("origin", "destination"),
    ("query", "subject"),
    ("follower", "followee"),
]
_LIKELY_PAIRS = [("u", "v"), ("i", "j"), ("head", "tail"), ("first", "second")]
_ENDINGS = [("1", "2"), ("a", "b"), ("x", "y"), ("i", "j"), ("l", "r"), ("left", "right")]
_SIDES = [("left", "right"), *_SURE_PAIRS[2:]]


def sure_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns that have names which ids hardly have, the surest first."""
    words = [word(name) for name in names]
    return [(words.index(a), words.index(b)) for a, b in _SURE_PAIRS if a in words and b in words]


def sure_pair(names: Sequence[str]) -> tuple[int, int] | None:
    return next(iter(sure_pairs(names)), None)


def likely_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns named like `doc1` and `doc2`, as ids may be too, or like `u` and `v`."""
    words = [word(name) for name in names]
    place = {text: i for i, text in reversed(list(enumerate(words)))}
    found = []
    for i, text in enumerate(words):
        partners = [b for a, b in _LIKELY_PAIRS if text == a]
        partners += [text.removesuffix(a) + b for a, b in _ENDINGS if text.endswith(a) and text != a]
        partners += [b + text.removeprefix(a) for a, b in _SIDES if text.startswith(a)]
        found += [(i, place[partner]) for partner in partners if partner in place][:1]
    return found


def names_things(names: Sequence[str]) -> bool:
    """Return whether the cells name things, as `user,friend` or `a,b,weight` do."""
    words = [word(name) for name in names]
    if all(text in _THINGS or text.removesuffix("id") in _THINGS for text in words[:2]):
        return True
    return any(text in MEASURES or text in TIMES - {"t"} for text in words[2:])


def names_ids(name: str) -> bool:
    """Return whether it is a name for ids, such as `sample`, `participant_id` or `docId`."""
    return word(name) in _THINGS or is_id(name)


def position(names: Sequence[str], wanted: frozenset[str] | set[str]) -> int | None:
    return next((i for i, name in enumerate(names) if word(name) in wanted), None)
