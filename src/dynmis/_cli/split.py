"""dynmis split: it reads rows or pairs, calls `split`, and writes the parts."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._graphs.instance import Instance
from .._graphs.reader import Reader
from .._items.files import ItemFiles
from .._items.job import Job, job_of
from .._items.picture import picture_of
from .._items.reading import LABELLING
from .._runs.thin_settings import Settings
from .._splits.sharing import Sharing, shares_in
from .._splits.unmeasured import with_unmeasured
from .._support.files import all_or_nothing, remove_stale
from .._support.picture import save_figure
from .._support.types import Mask
from .._support.words import counted, shown
from .._tables.formats import FORMATS
from .._tables.packing import PACKED, plain_suffix
from .._tables.writing import Chosen, kind_to_write, write_rows
from .console import refuse_flags, say, warn
from .paths import is_for_a_folder
from .progress import Progress
from .results import check_names, write_members, write_parts
from .settings import options_of, reading
from .split_flags import LEFT_OUT

Parts = NDArray[np.intp]
_NAMED_CLASSES = 10  # in the summary of a part, so that it stays a short line
_FOR_PAIRS = "degree", "nodes", "family_ids", "format"
_FOR_ROWS = "by", "one_of", "time", "radius", "missing", "plot"


def run(args: Namespace) -> int:
    settings = Settings.of(vars(args), False)
    with ExitStack() as stack, Progress() as progress:
        if settings.conflict:
            refuse_flags(args, _FOR_PAIRS, "{} is for pairs, which take no measure")
            _split_rows(args, settings.completed(True), stack, progress)
        else:
            refuse_flags(args, _FOR_ROWS, "{} needs a measure")
            _split_pairs(args, progress)
    return 0


def _parts(args: Namespace, job: Job, classes: Any, progress: Progress, left_out: int = 0) -> Parts:
    """Split the rows, and say what each part has got. `left_out` counts further rows that get no part."""
    sharing = Sharing(job, shares_in(list(args.sizes.values())), "part", args.seed, progress.show_stage, warn)
    parts = sharing.split()
    progress.close()
    totals = Counter(parts.tolist() + [-1] * left_out)
    for part, name in [*enumerate(args.sizes), (-1, "left out")]:
        counts = Counter([] if classes is None else classes[parts == part].tolist())
        named = [f"{count:,} of class {_title(label)}" for label, count in counts.most_common(_NAMED_CLASSES)]
        listing = f" ({', '.join(named)}{', ...' * (len(counts) > len(named))})" if named else ""
        say(f"{name}: {counted(totals[part], 'row')}{listing}")
    say(f"the largest group has {counted(sharing.sizes.max(), 'row')}")
    return parts


def _title(label: str | float) -> str:
    return shown(label) if isinstance(label, str) else f"{label:.15g}"


def _names(args: Namespace, parts: Parts) -> list[str]:
    return np.array([*args.sizes, LEFT_OUT], object)[parts].tolist()  # type: ignore[no-any-return]


def _write_folder(args: Namespace, suffix: str, parts: Parts, write: Callable[[Mask, str], None]) -> None:
    """Write a file for each part. Refuse a part of another split there, as it would share rows with these."""
    folder, numbers = Path(args.output), {LEFT_OUT: -1} | {name: i for i, name in enumerate(args.sizes)}
    for path in folder.glob(f"[!.]*{suffix}"):
        if path.name.removesuffix(suffix) not in numbers:
            raise ValueError(f"{path}: is no part of this split; delete it, or name another folder")
    folder.mkdir(exist_ok=True)
    for name, number in numbers.items():
        if (parts == number).any():
            write(parts == number, str(folder / f"{name}{suffix}"))
        else:
            remove_stale(folder / f"{name}{suffix}")


# Rows


def _split_rows(args: Namespace, settings: Settings, stack: ExitStack, progress: Progress) -> None:
    request, is_folder = settings.request(), is_for_a_folder(args)
    request.roles.update({"stratify": args.stratify} if args.stratify else {})
    items = ItemFiles.read(args.files, options_of(args, progress), request, stack)
    kind_to_write("-" if is_folder else args.output or "-", [part.sheet.dialect for part in items.files])
    if items.count_unmeasured() and not args.missing:
        count = counted(items.count_unmeasured(), "row")
        raise ValueError(f"{count} with nothing to measure may leak; give `missing=keep` or `missing=drop`")
    given = items.arguments() | settings.measure().keywords()
    with items.blamed():
        job = job_of(**given, keeps_groups=bool(args.plot))
    if args.missing == "keep" and len(items) and items.count_unmeasured():
        labels = {
            role: [*given[role], *items.labels_of_unmeasured(role)] for role in given.keys() & LABELLING
        }
        whole = with_unmeasured(job, items.count_unmeasured(), **labels)
        classes = np.array(labels["stratify"], object) if args.stratify else None
        measured, unmeasured = np.split(_parts(args, whole, classes, progress), [len(job)])
    else:
        unmeasured = np.full(items.count_unmeasured(), -1)
        measured = _parts(args, job, given.get("stratify"), progress, len(unmeasured))
    rows = items.chosen(np.ones(len(items), bool), True)
    is_item = np.concatenate(
        [np.isin(np.union1d(x.positions, x.unmeasured), x.positions) for x in items.files]
    )
    parts = np.empty(len(is_item), np.intp)
    parts[is_item], parts[~is_item] = measured, unmeasured

    def write(is_wanted: Mask, path: str) -> None:
        write_rows(path, Chosen(rows.sources, rows.numbers[is_wanted], rows.rows[is_wanted]), warn)

    with all_or_nothing():
        if args.plot:
            from .._items.plot import draw_parts

            picture = picture_of(job, measured >= 0)
            save_figure(draw_parts(picture, measured, [*args.sizes, LEFT_OUT]), args.plot)
        if is_folder:
            _write_folder(args, _suffix_of(items), parts, write)
        else:
            write_rows(args.output or "-", replace(rows, added={"part": _names(args, parts)}), warn)


def _suffix_of(items: ItemFiles) -> str:
    """Return the suffix of the first input, with its packing, or else the usual one of its format."""
    sheet = items.files[0].sheet
    suffix, usual = plain_suffix(sheet.origin.path), FORMATS[sheet.dialect.kind].suffixes
    packing = PACKED.search(sheet.origin.path)
    return suffix + (packing[0] if packing else "") if suffix in usual else usual[0]


# Pairs


def _split_pairs(args: Namespace, progress: Progress) -> None:
    is_folder = is_for_a_folder(args)
    check_names(None if is_folder else args.output)
    instance = Instance(args.files, Reader(reading(args, progress)))
    instance.take_vertices(args.nodes or (), ())
    instance.leave_out(instance.withdrawn())
    listed = instance.table(args.stratify, "numbers") if args.stratify else None
    instance.check_ids()
    graph, family_ids = instance.sorted(), instance.reader.options.family_ids
    classes = None
    if listed:
        classes = np.full(len(instance.names.labels), np.nan)
        classes[listed.codes] = np.nan if listed.values is None else listed.values
        classes = classes[graph.codes]
        if unclassed := graph.named(np.isnan(classes)):
            raise ValueError(f"{listed.name}: gives no number for the class of {shown(unclassed[0])}")
    parts = _parts(args, job_of(graph.labels, pairs=graph.edges, stratify=classes), classes, progress)
    with all_or_nothing():
        if is_folder:
            _write_folder(
                args, ".txt", parts, lambda ids, path: write_members(graph.named(ids), family_ids, path)
            )
        else:
            write_parts(graph.labels, _names(args, parts), family_ids, args.output or "-")
