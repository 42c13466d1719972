"""Files to batches of updates. `detect.batches` is the way in; each format has a module."""

# Here, so that `dynmis --help` can list them without NumPy. The value is the module that reads the format.
FORMATS = {
    **dict.fromkeys(["edgelist", "csv", "tsv", "spaced", "stream", "snap", "konect"], "table"),
    "metis": "metis",
    "dimacs": "dimacs",
    "pace": "dimacs",
    "mtx": "matrix_market",
    "graphml": "graphml",
    "gml": "gml",
    "pajek": "pajek",
}
