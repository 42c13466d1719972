"""Between the public calls on items and the compiled code that keeps them.

One `SpacedMIS.add` goes from spaced.py through batch.py, which checks the arguments, and store.py, to
`ItemCore.add` in _native/binding/items.py, which makes the `Change`.
"""
