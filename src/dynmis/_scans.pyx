"""Passes over texts and bit codes. They hold no state, and run without the GIL, so threads can share them."""

include "_core/support/memory.py"
include "_core/support/scramble.py"
include "_core/support/buffers.py"

include "_core/scans/words.py"
include "_core/scans/codes.py"
include "_core/scans/minhash.py"
