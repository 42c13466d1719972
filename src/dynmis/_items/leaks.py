"""Judges stored rows against the test texts that they may hold. docs/leaks.md gives the rule.

Every call reaches it through the compiled index `HeldTexts`, which adds groups, times and Jaccard's measure.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from .._scans import MOST_HOLDERS, SHORTEST, RunIndex, rows_of_texts, tokens_of, words_of
from .._support.threads import in_parallel, in_parts
from .._support.words import counted

_TASK = 1 << 20  # bytes of rows that one thread takes at a time
BEFORE_NOTES = "_dynmis_notes_"  # a word that parts the text of a conversation from its notes
_BEFORE_NOTES = rows_of_texts([BEFORE_NOTES], 0, False, True)[0][16:20]  # its hash


class Verdict(NamedTuple):
    shares: dict[int, float]  # that a row holds of test texts, by their positions
    in_templates: float  # the share of the row's own runs that belong to a template of the test texts


_NOTHING = Verdict({}, 0.0)


class LeakFinder:
    """A fixed list of test texts. Which of their runs tell of a leak depends on all of them."""

    def __init__(self, tests: list[bytes], share: float, ngram: int) -> None:
        self.tests, self._share, self._ngram = tests, share, ngram
        copies, sought = defaultdict(list), list(map(_without_notes, tests))
        for position, row in enumerate(sought):
            copies[words_of(row)].append(position)
        self._wordless = set(copies.pop(None, ()))
        copies.pop(b"", None)
        self._copies = list(copies.values())
        self._index = RunIndex([sought[positions[0]] for positions in self._copies])
        self._short = {words: some for words, some in copies.items() if words and len(words) < 4 * SHORTEST}

    def __reduce__(self) -> tuple[Any, ...]:
        return LeakFinder, (self.tests, self._share, self._ngram)

    def verdicts(self, rows: list[bytes]) -> list[Verdict]:
        return list(chain.from_iterable(in_parallel(self._verdicts, in_parts(rows, _TASK))))

    def _verdicts(self, rows: list[bytes]) -> list[Verdict]:
        finds, counts = self._index.search(rows, self._share)
        words, in_templates = counts.T
        shares: dict[int, dict[int, float]] = defaultdict(dict)
        for row, test, held, telling in finds.tolist():
            shares[row].update(dict.fromkeys(self._copies[test], held / telling))
        for row in np.flatnonzero(np.where(words >= 0, bool(self._wordless), bool(self._copies))).tolist():
            shares[row].update(self._shares_of_tokens(rows[row], words[row] >= 0))
        for row in range(len(rows)) if self._short else ():  # a short one is a row's whole text, notes aside
            text, has_notes, _ = (words_of(rows[row]) or b"")[: 4 * SHORTEST].partition(_BEFORE_NOTES)
            if has_notes:
                shares[row].update(dict.fromkeys(self._short.get(text, ()), 1.0))
        verdicts = [_NOTHING] * len(rows)
        for row in {*shares, *np.flatnonzero(in_templates).tolist()}:
            verdicts[row] = Verdict(shares[row], in_templates[row] / max(words[row] - 2, 1))
        return verdicts

    # Older files have rows without words. Between such a row and one with words, the tokens decide.

    @cached_property
    def _telling_tokens(self) -> tuple[dict[int, list[int]], Counter[int]]:
        """Return the test texts that have each telling token, and how many such tokens each text has."""
        sets = list(map(tokens_of, self.tests))
        counts = Counter(token for row in set(sets) for token in _listed(row))
        holders = defaultdict(list)
        for position, row in enumerate(sets):
            for token in _listed(row):
                if counts[token] <= MOST_HOLDERS:
                    holders[token].append(position)
        return holders, Counter(position for some in holders.values() for position in some)

    def _shares_of_tokens(self, row: bytes, has_words: bool) -> dict[int, float]:
        holders, sizes = self._telling_tokens
        held = Counter(test for token in holders.keys() & _listed(tokens_of(row)) for test in holders[token])
        fewest = max(SHORTEST + 1 - self._ngram, 1)  # the tokens of the shortest text that is sought
        return {
            test: count / sizes[test]
            for test, count in held.items()
            if count >= max(fewest, self._share * sizes[test] - 1e-9)
            and (test in self._wordless) == has_words
        }


def _without_notes(row: bytes) -> bytes:
    """Return a test text without its notes, which would lower the share that a page holds of it."""
    words = words_of(row) or b""
    count, rest = divmod(words.find(_BEFORE_NOTES), 4)  # -1, for none, leaves a rest
    return row if rest else row[:12] + np.uint32(count).tobytes() + row[16:]


def _listed(tokens: bytes) -> list[int]:
    return memoryview(tokens).cast("Q").tolist()


class LeakCounts(Counter[tuple[str, str]]):
    """For the name of each file of test texts, the number of its "texts", "short" ones and "leaks"."""

    @classmethod
    def of_tests(cls, files: Sequence[str], tests: Sequence[bytes]) -> Self:
        """Count these test texts, each of which comes from one of the files."""
        counts = cls((file, "texts") for file in files)
        for file, words in zip(files, map(words_of, map(_without_notes, tests)), strict=True):
            counts[file, "short"] += words is not None and len(words) < 4 * SHORTEST
        return counts

    def add(self, files: Iterable[str]) -> None:
        """Count a leak from each of these files."""
        self.update((file, "leaks") for file in files)

    def summaries(self) -> Iterator[str]:
        for file in (file for file, what in self if what == "texts"):
            texts, short = counted(self[file, "texts"], "test text"), self[file, "short"]
            unsought = f", {short:,} too short to seek inside a page" if short else ""
            yield f"{file}: {texts}{unsought}; {counted(self[file, 'leaks'], 'leak')}"


def leaks_and_duplicates(leaks: int, duplicates: int) -> str:
    return counted(leaks, "leak") + (f", {counted(duplicates, 'duplicate')}" if duplicates else "")
