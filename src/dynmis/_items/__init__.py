"""From rows to conflicts to a choice of rows. It lies between the public calls and the compiled code.

One `select` goes from thinning.py to job.py, which checks the arguments with batch.py and a measure, and then
to once.py, which decides. A table in memory is first taken apart by frames.py, and a file by reading.py. Both
find their columns with picking.py. With `count`, counted.py checks the job, and spread.py decides.

One `SpacedMIS.add` goes from spaced.py through batch.py and store.py to `ItemCore.add` in
_native/binding/items.py, which makes the `Change`.
"""
