"""Reads files as the updates of a graph, and as lists of ids. docs/formats.md gives the rules.

A message names an option as `read` spells it, in backticks. The command turns that into its flag.
"""

# Here, so that `dynmis --help` can list them without NumPy. The value is the module that reads the format.
FORMATS = {
    **dict.fromkeys(["edgelist", "csv", "tsv", "spaced", "stream", "snap", "konect"], "pairs"),
    "matrix": "matrix",
    "metis": "metis",
    "dimacs": "dimacs",
    "pace": "dimacs",
    "mtx": "matrix_market",
    "graphml": "graphml",
    "gml": "gml",
    "pajek": "pajek",
}
