"""The `dynmis` command. Only the command that is run imports NumPy and the engine."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from .arguments import parse
from .console import say


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its status: 0 done, 1 the set is wrong, 2 bad input, 130 interrupted."""
    return _execute(parse(argv))


def script() -> NoReturn:
    """Run the command and exit, without freeing the millions of objects that `args.result` may hold."""
    args = parse(None)
    status = _execute(args)
    with suppress(OSError):  # results are flushed as they are written, and a failure was reported then
        sys.stdout.flush()
    os._exit(status)


def _execute(args: Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # starting its threads takes longer than a small job
    try:
        status: int = import_module(f".{args.command}", __name__).run(args)
        return status
    except AssertionError as error:
        say(f"dynmis: the set is wrong: {error}")
        return 1
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        say(f"dynmis: error: {cause}")
    except (ValueError, OverflowError) as error:
        say(f"dynmis: error: {error}")
    except MemoryError:
        say("dynmis: error: out of memory")
    except KeyboardInterrupt:
        say("dynmis: interrupted")
        return 130
    return 2
