"""The compiled steps between a file's bytes and batches of updates."""

include "_core/support/memory.py"
include "_core/support/scramble.py"
include "_core/support/buffers.py"

include "_io/tokenizer/names.py"
include "_io/tokenizer/decimals.py"
include "_io/tokenizer/records.py"
include "_io/tokenizer/columns.py"
