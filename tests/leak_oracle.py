"""The rule of docs/leaks.md in plain Python, by brute force, and texts to try it on."""

import random
import unicodedata
from collections import Counter
from fractions import Fraction
from functools import cache


@cache
def words(text):
    found, word = [], ""
    for character in unicodedata.normalize("NFKC", text).casefold() + " ":
        is_han = "\u4e00" <= character <= "\u9fff"
        if (unicodedata.category(character)[0] in "LNM" or character == "_") and not is_han:
            word += character
        else:
            found += filter(None, [word, character * is_han])
            word = ""
    return tuple(found or filter(None, ["".join(text.split())]))  # signs alone count as one word


@cache
def runs(units, length=3):
    return [units[i : i + length] for i in range(len(units) - length + 1)]


def shares(pages, tests, share=0.6):
    """Return the share held, for each pair of the positions of a page and of a test text that it holds."""
    holders = Counter(run for test in set(map(words, tests)) for run in set(runs(test)))
    found, pages = {}, list(map(words, pages))
    for j, test in enumerate(map(words, tests)):
        telling = {run for run in runs(test) if holders[run] <= 10}
        for i, page in enumerate(pages if test else ()):
            own = runs(page)
            starts = [at for at, run in enumerate(own) if run in telling]
            held = max((len(telling.intersection(own[at : at + 2 * len(test)])) for at in starts), default=0)
            if page == test or (len(test) >= 6 and test in runs(page, len(test))):
                found[i, j] = 1.0
            elif held >= 4 and held >= Fraction(str(share)) * len(telling):
                found[i, j] = held / len(telling)
    return found


SCRIPTS = {
    "latin": (" ", ["ab", "Straße", "ﬁn", "x_1", "été", "Ωμέγα", "b", "7", "zu", "Q", "ok", "e\u0301"]),
    "chinese": ("", [*"农夫每周卖九箱梨留两", "，", "ＡＢ。"]),
    "devanagari": (" ", ["किसान", "कसान", "हर", "हरा", "नौ", "न", "पेटी", "पेट", "बेचता", "है।", "\u0958", "क़"]),
}


def scene(seed, script="latin", count=40):
    """Return pages and test texts with few words, so that templates, repeats and near misses abound."""
    rng, (blank, vocabulary) = random.Random(seed), SCRIPTS[script]

    def some(most):
        return rng.choices(vocabulary, k=rng.randrange(most + 1))

    template = rng.choices(vocabulary[:10], k=9)
    tests = [template[: rng.choice([0, 0, 6, 9])] + some(rng.choice([1, 5, 18])) for _ in range(count)]
    tests = [test or ["..."] for test in tests + tests[:2]]
    pages = []
    for _ in range(count):
        page = rng.choice(tests).copy()
        for _ in range(rng.randrange(3)):
            at = rng.randrange(len(page) + 1)
            page[at : at + 1] = some(rng.choice([1, 2 * len(page)]))
        pages.append(some(rng.choice([0, 20])) + page + some(rng.choice([0, 20])))
    return [blank.join(page).upper() for page in pages], list(map(blank.join, tests))
