"""Which labels may be one name in two spellings."""

import pytest

from dynmis._support.names import look_alikes, plain_spellings

OTHERS = ["", "0", "1.1", "1.10", "a\0b", "x 1", "x1", "x01", "102"]


@pytest.mark.parametrize(
    "pair",
    [
        ("lynx", "Lynx"),
        ("Jos\u00e9", "Jose\u0301"),
        ("ann ", " ann"),
        ("ann\xa0", "ann"),
        ("2", "2.0"),
        ("0012", "12"),
        ("100000", "1e+05"),
    ],
)
def test_two_spellings_are_found(pair):
    assert look_alikes([*OTHERS, *pair]) == pair
    assert look_alikes([*OTHERS, pair[0]]) is look_alikes([*OTHERS, pair[1]]) is None
    assert len(set(plain_spellings(pair))) == 1


def test_no_labels():
    assert look_alikes([]) is None
    assert plain_spellings([]) == []
