"""Where the tests find their files."""

from pathlib import Path

TESTS = Path(__file__).resolve().parent
ROOT = TESTS.parent
CASES = TESTS / "cases"  # small inputs, with their right answers
SAVED = TESTS / "saved"  # what each release wrote; never rewritten
SHARED = ROOT.parent / "shared"  # real data, which may be missing
