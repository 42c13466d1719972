"""The compiled steps of splits and folds."""

include "_native/support/scramble.py"
include "_native/support/buffers.py"

include "_native/parts/dice.py"
include "_native/parts/packing.py"
include "_native/parts/clusters.py"
include "_native/parts/walk.py"
include "_native/parts/goals.py"
