"""The compiled steps between a file's bytes and batches of updates."""

include "_core/memory.py"
include "_core/table.py"
include "_binding/buffers.py"

include "_scan/names.py"
include "_scan/decimals.py"
include "_scan/records.py"
include "_scan/columns.py"
include "_scan/window.py"
