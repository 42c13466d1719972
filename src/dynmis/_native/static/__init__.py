"""The compiled steps of the solver, on a graph that stands still."""
