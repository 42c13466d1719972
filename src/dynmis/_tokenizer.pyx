"""The compiled steps between a file's bytes and batches of updates."""

include "_native/support/memory.py"
include "_native/support/scramble.py"
include "_native/support/buffers.py"

include "_native/tokenizer/names.py"
include "_native/tokenizer/decimals.py"
include "_native/tokenizer/records.py"
include "_native/tokenizer/columns.py"
