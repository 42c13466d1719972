"""Checks of the files that a command names, before any work is done."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from .._graphs.tools import ids_file_of
from .._support.files import identity_of, is_null_device
from .._tables.addresses import Address

_LISTS = ("nodes", "only", "pin", "exclude", "prefer", "remove", "weights", "tie_break", "order", "set")
_OUTPUTS = ("changes", "output", "plot", "drop", "state")
_BESIDE_A_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")


def _paths(args: Namespace, names: Sequence[str]) -> list[str]:
    paths: list[str] = []
    for name in names:
        value = getattr(args, name, None)
        if value is not None:
            paths += [value] if isinstance(value, str) else value
    return paths


def _files_of(name: str) -> list[str]:
    """Return the name, with the files in it if it is a folder, or else with those that belong to it."""
    path = Path(name)
    if path.is_dir():
        return [name, *map(str, path.rglob("*"))]
    if path.suffix.lower() == ".shp":
        suffixes = (spell(suffix) for suffix in _BESIDE_A_SHAPEFILE for spell in (str, str.upper))
        return [name, *(str(path.with_suffix(suffix)) for suffix in suffixes)]
    return [name, ids_file_of(name), f"{name}.journal"]


def _overwriting(args: Namespace, inputs: list[str], outputs: list[str]) -> str | None:
    """Return the fault if an output would overwrite another file of the command, and otherwise None.

    A state file or a plot is never among the tables of a folder, so it may lie in one.
    The list of dropped rows may lie in a cluster's output, which is written with it.
    """
    taken = {identity_of(file): path for path in inputs for file in _files_of(path)}
    for path in outputs:
        identities = list(map(identity_of, _files_of(path)))
        for owner in filter(None, map(taken.get, identities)):
            if identity_of(owner) == identity_of(path):
                return f"{path} is named twice, and would be overwritten"
            may_lie_in = ["state", "plot", "drop"] if owner in outputs else ["state", "plot"]
            if not (Path(owner).is_dir() and path in _paths(args, may_lie_in)):
                return f"{path} and {owner} share a file, which would be overwritten"
        taken |= dict.fromkeys(identities, path)
    return None


def is_for_a_folder(args: Namespace) -> bool:
    """Return whether `--output` names a folder of parts."""
    if args.command != "split":
        return bool(vars(args).get("workers") or vars(args).get("scheduler"))
    output = args.output or "-"
    return output != "-" and (Path(output).is_dir() or not (Path(output).suffix or Path(output).exists()))


def file_fault(args: Namespace) -> str | None:
    if not _paths(args, ["files", "state", "nodes", "only"]):
        return "give a FILE, or a --state to go on from"
    lists = _paths(args, ["remove"] if args.command == "thin" else _LISTS)
    inputs = args.files + [Address.parsed(text).path for text in lists if text != "random"]
    inputs += _paths(args, ["avoid"])
    if args.command == "split" and args.stratify:  # for pairs, it names a table
        inputs.append(Address.parsed(args.stratify).path)
    outputs = _paths(args, _OUTPUTS)
    if "" in inputs + outputs:
        return "a file name is empty"
    if inputs.count("-") > 1:
        return "standard input can be read only once"
    if "-" in _paths(args, ["state", "plot"]):
        return "--state and --plot need the name of a file"
    if outputs.count("-") > 1:
        return "standard output can take only one result"
    if "-" in outputs and args.json:
        return "--json needs standard output to itself"
    outputs = [path for path in outputs if path != "-" and not is_null_device(path)]
    has_parts = is_for_a_folder(args)
    for path in outputs:
        if Path(path).is_dir() and not (has_parts and path == args.output):
            return f"{path} is a folder"
        if not Path(path).parent.is_dir():
            return f"{path}: its folder does not exist"
    return _overwriting(args, [path for path in inputs if path != "-"], outputs)
