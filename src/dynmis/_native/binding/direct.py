"""Lets a public class show and document a compiled call without slowing it."""

import cython
from cython.cimports.dynmis._native.binding.methods import method_with_doc

if not cython.compiled:
    from .dynamic import DynamicCore
    from .ordered import OrderedCore
    from .values import MatchingCore


def direct(function: object) -> object:
    """Replace a method by the compiled one of its name, which gets the method's docstring.

    A Python frame would add a quarter to the time of `add_edge`.
    """
    name, code = function.__name__, function.__code__
    method = next(
        getattr(core, name) for core in (DynamicCore, OrderedCore, MatchingCore) if hasattr(core, name)
    )
    parameters = list(code.co_varnames[: code.co_argcount])
    for i, default in enumerate(reversed(function.__defaults__ or ()), 1):
        parameters[len(parameters) - i] += f"={default!r}"
    doc: bytes = f"{name}(${', '.join(parameters)})\n--\n\n{function.__doc__}".encode()
    return method_with_doc(method, doc)
