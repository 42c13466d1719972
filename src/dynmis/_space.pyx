"""The compiled parts of SpacedMIS."""

include "_core/support/memory.py"
include "_core/support/scramble.py"
include "_core/support/hashmap.py"
include "_core/support/buffers.py"

include "_core/space/chains.py"
include "_core/space/finder.py"
include "_core/space/tree.py"
include "_core/space/copies.py"
include "_core/space/similarity.py"
