"""In genetics a sample has an individual id, and may have a family id and a source id too."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.words import shown
from .._tables.source import Source
from .._tables.text.scanning import IdColumns
from .._tokenizer import Names
from .options import GraphOptions

Codes = NDArray[np.int32]


class _Qualifier:
    """The one family, or source, of each individual."""

    def __init__(self, plural: str) -> None:
        self.plural, self.names = plural, Names()
        self.of = np.empty(0, np.int32)  # by the individual's code; -1 if not known

    def learn(self, count: int, individuals: Codes, codes: Codes) -> None:
        if count > len(self.of):
            self.of = np.r_[self.of, np.full(count, -1, np.int32)]
        new = self.of[individuals] < 0
        self.of[individuals[new][::-1]] = codes[new][::-1]  # the first mention wins


class Samples:
    """Names samples by all their ids, or else makes sure that the individual id is enough."""

    def __init__(self, names: Names, options: GraphOptions) -> None:
        self._names, self._options, self.qualified = names, options, options.family_ids
        self._individuals = Names() if self.qualified else names
        self.between_families: list[bool] = []  # for each table, whether it lacks the pairs within a family
        self._families, self._sources = _Qualifier("families"), _Qualifier("sources (SID)")

    def columns(self, individuals: list[int], families: list[int], sources: list[int]) -> IdColumns:
        """Return the columns to scan, whose ids then go to `codes`."""
        return [
            (self._individuals, individuals),
            (self._families.names, families),
            (self._sources.names, sources),
        ]

    def codes(self, source: Source, ids: list[Codes], lines: NDArray[np.int64]) -> Codes:
        if self.qualified:
            return self._joined(*ids)
        individuals = ids[0]
        for qualifier, codes in zip((self._families, self._sources), ids[1:], strict=True):
            if not codes.size:
                continue
            qualifier.learn(len(self._names.labels), individuals.ravel(), codes.ravel())
            clashes = np.argwhere(qualifier.of[individuals] != codes)
            if len(clashes):
                row, side = clashes[0]
                sample, labels = individuals[row, side], qualifier.names.labels
                raise source.error(
                    f"the id {shown(self._names.labels[sample])} occurs in two {qualifier.plural}, "
                    f"{shown(labels[qualifier.of[sample]])} and {shown(labels[codes[row, side]])}; "
                    "`family_ids=True` names samples by all their ids",
                    lines[row],
                )
        return individuals

    def _joined(self, individuals: Codes, families: Codes, sources: Codes) -> Codes:
        """Return a code for each sample's ids together. As in PLINK, 0 is no family, or no source."""
        keys = individuals.astype(np.int64)
        for codes in (families, sources):
            if codes.size:
                keys = np.unique(keys, return_inverse=True)[1].reshape(codes.shape) << 32 | codes
        _, firsts, places = np.unique(keys.ravel(), return_index=True, return_inverse=True)

        def texts(names: Names, codes: Codes) -> list[str]:
            if not codes.size:
                return ["0"] * len(firsts)
            return [names.labels[code] for code in codes.flat[firsts].tolist()]

        fids, sids = texts(self._families.names, families), texts(self._sources.names, sources)
        labels = [
            f"{fid}\t{iid}" if sid == "0" else f"{fid}\t{iid}\t{sid}"
            for fid, iid, sid in zip(fids, texts(self._individuals, individuals), sids, strict=True)
        ]
        return self._names.codes(labels)[places].reshape(individuals.shape)

    def _family_codes(self, samples: NDArray[np.integer]) -> Codes:
        """Return the code of each sample's family, or -1 if that is not known."""
        families = self._families
        if self.qualified:
            return families.names.codes([self._names.labels[i].partition("\t")[0] for i in samples.tolist()])
        return np.concatenate([families.of, np.full(len(self._names.labels), -1, np.int32)]).take(samples)

    def check_relatives(self, new: NDArray[np.integer], samples: NDArray[np.integer], name: str) -> None:
        """Refuse new samples who have others in their family, if no table could pair them."""
        if not self.between_families or not all(self.between_families):
            return
        families, sizes = np.unique(self._family_codes(samples), return_counts=True)
        for code in np.intersect1d(families[(sizes > 1) & (families >= 0)], self._family_codes(new)):
            if (family := self._families.names.labels[code]) != "0":
                self._options.doubt(
                    f"{name}: the family {shown(family)} has several samples, but KING's .kin0 pairs only "
                    "those of different families; give its .kin file too"
                )
                return

    def has_unwritten_families(self) -> bool:
        return not self.qualified and any(family != "0" for family in self._families.names.labels)

    def saved(self) -> dict[str, str]:
        """Return the family of each individual, for the state file."""
        families, of = self._families.names.labels, self._families.of
        return {self._names.labels[code]: families[of[code]] for code in np.flatnonzero(of >= 0).tolist()}

    def restore(self, saved: dict[str, Any]) -> None:
        individuals = self._names.codes(list(saved))
        families = self._families.names.codes(list(saved.values()))
        self._families.learn(len(self._names.labels), individuals, families)
