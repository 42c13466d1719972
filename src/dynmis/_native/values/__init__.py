"""The relatives of the independent set, in which each vertex holds a value: its mate, or its colour."""
