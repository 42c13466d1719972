"""Samples in kinship tables have a family id and an individual id."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._tokenizer import Names
from .source import Source, shown


class Families:
    """Names samples by both ids, or else makes sure that the individual id is enough."""

    def __init__(self, in_labels: bool = False) -> None:
        self.in_labels = in_labels
        self.names = Names()
        self._individuals = Names()
        self._family_of = np.empty(0, np.int32)  # by the sample's code; -1 if not known

    def book(self, samples: Names) -> Names:
        """Where individual ids are to be scanned into."""
        return self._individuals if self.in_labels else samples

    def samples(
        self, source: Source, samples: Names, ids: list[NDArray[np.int32]], lines: NDArray[np.int64]
    ) -> NDArray[np.int32]:
        """The codes in `samples` for scanned individual and family ids, both of one shape."""
        individuals, families = ids
        if self.in_labels:
            both, places = np.unique(families.astype(np.int64) << 32 | individuals, return_inverse=True)
            first, second = self.names.labels, self._individuals.labels
            labels = [f"{first[key >> 32]}\t{second[key & 0xFFFFFFFF]}" for key in both.tolist()]
            return samples.codes(labels)[places].reshape(individuals.shape)
        self._learn(len(samples.labels), individuals.ravel(), families.ravel())
        for row, side in np.argwhere(self._family_of[individuals] != families)[:1]:
            sample = individuals[row, side]
            one, other = (self.names.labels[code] for code in (self._family_of[sample], families[row, side]))
            raise source.error(
                f"the id {shown(samples.labels[sample])} occurs in two families, {shown(one)} and "
                f"{shown(other)}; --family-ids names samples by both ids",
                lines[row],
            )
        return individuals

    def _learn(self, count: int, individuals: NDArray[np.int32], families: NDArray[np.int32]) -> None:
        if count > len(self._family_of):
            self._family_of = np.r_[self._family_of, np.full(count, -1, np.int32)]
        new = self._family_of[individuals] < 0
        self._family_of[individuals[new][::-1]] = families[new][::-1]  # the first mention wins

    def saved(self, samples: Names) -> dict[str, str]:
        (known,) = np.nonzero(self._family_of >= 0)
        pairs = zip(known.tolist(), self._family_of[known].tolist(), strict=True)
        return {samples.labels[sample]: self.names.labels[family] for sample, family in pairs}

    def restore(self, samples: Names, saved: dict[str, Any]) -> None:
        individuals = samples.codes(list(saved))
        self._learn(len(samples.labels), individuals, self.names.codes(list(saved.values())))
