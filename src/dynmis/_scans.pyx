"""Passes over texts and bit codes. They hold no state, and run without the GIL, so threads can share them."""

include "_native/support/memory.py"
include "_native/support/scramble.py"
include "_native/support/buffers.py"

include "_native/scans/words.py"
include "_native/scans/codes.py"
include "_native/scans/minhash.py"
