"""`dynmis thin --workers` and `--scheduler`."""

from argparse import Namespace
from collections import Counter
from dataclasses import replace

from .._items.leaks import LeakCounts
from .._runs.thin_settings import Settings
from .._support.extras import needed
from .._support.files import all_or_nothing
from .._tables.options import Options
from .progress import Progress
from .results import write_dropped_items

_ONLY_ON_ONE_MACHINE = ("state", "remove", "only_new", "one_of", "plot", "verify", "json", "layer")


def run_on_cluster(args: Namespace, given: Settings, options: Options) -> tuple[Counter[str], LeakCounts]:
    """Write the output and the list of dropped rows, and return the counts for the summary."""
    for flag in _ONLY_ON_ONE_MACHINE:
        if getattr(args, flag):
            raise ValueError(f"`{flag}=` does not go with `{'scheduler' if args.scheduler else 'workers'}=`")
    if not args.scheduler and args.workers < 1:
        raise ValueError("`workers=` must be 1 or more")
    if args.drop and not given.id:
        raise ValueError("on a cluster, `drop=` needs `id=`, the column that names the items")
    needed("dask", "dask", "A cluster")
    from .._cluster import files, output, parts, pieces

    avoid = args.avoid or []
    settings = parts.settings_of(given.conflict, given.keep, args.seconds, bool(avoid))
    output.check_output(args.output, args.drop)
    items = pieces.pieces_of(args.files, options, given.request())
    request = given.request_of_obstacles(args.avoid_columns)
    obstacles = pieces.pieces_of(avoid, replace(options, conditions=()), request)
    shares = sum(piece.size for piece in items + obstacles) // pieces.PIECE + 1
    settings = settings._replace(parts=len(items), shares=shares)
    with all_or_nothing(), output.drafted(args.output) as draft:
        run = files.Run(settings, draft, given.missing, bool(args.drop))
        with Progress() as progress:
            counts = run.thin(items + obstacles, args.scheduler or args.workers, options, progress.show_stage)
        if args.drop:
            name = output.name_within(args.output, args.drop)
            path = str(draft / name) if name else args.drop
            write_dropped_items(
                path, settings.measure.unit, bool(avoid), (line[: 3 + bool(avoid)] for line in run.dropped())
            )
    return counts
