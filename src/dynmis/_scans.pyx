"""Passes over texts, bit codes and long rows. They run without the GIL, so threads can share them."""

include "_native/support/memory.py"
include "_native/support/scramble.py"
include "_native/support/buffers.py"
include "_native/support/hashmap.py"
include "_native/support/text_rows.py"

include "_native/scans/words.py"
include "_native/scans/leaks.py"
include "_native/scans/codes.py"
include "_native/scans/minhash.py"
include "_native/joins/racks.py"
include "_native/scans/farthest.py"
