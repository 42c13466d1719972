"""Drop near-duplicates as documents arrive. The first copy wins; if it goes, the next takes its place."""

from collections import Counter, defaultdict
from itertools import count, pairwise

from dynmis import Change, OrderedMIS


class Library:
    """Two documents conflict if they share at least `threshold` of their word pairs."""

    def __init__(self, threshold: float = 0.5) -> None:
        self.threshold = threshold
        clock = count()
        self.shingles: dict[str, set[tuple[str, str]]] = {}
        self.holders: dict[tuple[str, str], set[str]] = defaultdict(set)  # for millions, use MinHash
        self.kept = OrderedMIS(key=lambda name: next(clock))  # called once, when a document arrives

    def add(self, name: str, text: str) -> Change:
        words = text.lower().split()
        own = self.shingles[name] = set(pairwise(words))
        shared = Counter(other for shingle in own for other in self.holders[shingle])
        similar = [
            other for other, n in shared.items() if n >= self.threshold * len(own | self.shingles[other])
        ]
        for shingle in own:
            self.holders[shingle].add(name)
        return self.kept.add_node(name, similar)

    def remove(self, name: str) -> Change:
        for shingle in self.shingles.pop(name):
            self.holders[shingle].remove(name)
        return self.kept.remove_node(name)


if __name__ == "__main__":
    library = Library()
    for name, text in {
        "wire": "The river rose two metres overnight and closed the old bridge",
        "paper": "The river rose two metres overnight and closed the old bridge to cars",
        "sport": "The rowing club moves its regatta to the lake",
        "blog": "Wow the river rose two metres overnight and closed the old bridge",
    }.items():
        library.add(name, text)
        print(name, "is kept" if name in library.kept else f"copies {library.kept.leader(name)}")
    print("wire is retracted, which brings back", *library.remove("wire").added)
