"""Vertex weights, and the members' total, which is kept exactly however long updates go on."""

import cython
from cython.cimports.dynmis._native.structs import SUM_LIMBS, Id, IdsPtr, Weight, i64, u64

if not cython.compiled:
    from ..support.heap import bits_of
    from .engine import Engine


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def own_weight(weight: cython.pointer[Weight]) -> cython.double:
    return weight.own if weight.own else 1.0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def weight_of(e: Engine, x: Id) -> cython.double:
    return own_weight(e.weights + x) if e.weighted else 1.0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def weight_of_all(e: Engine, ids: IdsPtr) -> cython.double:
    if not e.weighted:
        return ids.size
    total: cython.double = 0
    for x in ids.items[: ids.size]:
        total += weight_of(e, x)
    return total


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def accumulate(e: Engine, value: cython.double, sign: i64) -> cython.void:
    """Add to a fixed-point sum in units of 2⁻¹⁰⁷⁴. With under 2³⁰ terms in it, no limb needs a carry."""
    bits = bits_of(value)
    exponent: i64 = bits >> 52
    mantissa: u64 = bits << 12 >> 12 | cython.cast(u64, exponent != 0) << 52
    shift: i64 = max(exponent - 1, 0)
    limbs = cython.address(e.surplus[shift // 32])
    limbs[0] += sign * cython.cast(i64, cython.cast(cython.uint, mantissa << shift % 32))
    mantissa >>= 32 - shift % 32
    limbs[1] += sign * cython.cast(i64, cython.cast(cython.uint, mantissa))
    limbs[2] += sign * cython.cast(i64, mantissa >> 32)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def count_weight(e: Engine, x: Id, sign: i64) -> cython.void:
    """Add the weight of x to the total, or take it off."""
    accumulate(e, weight_of(e, x), sign)
    accumulate(e, 1.0, -sign)


@cython.cfunc
def store_weight(e: Engine, x: Id, weight: cython.double, counted: cython.bint) -> cython.void:
    """Give x this weight. `counted` says whether x is in the members' total. Only the first call can fail."""
    if not e.weighted:
        e.fit(cython.address(e.weights), e.capacity * cython.sizeof(Weight))
    count_weight(e, x, -cython.cast(i64, counted))
    e.weighted = True
    e.weights[x].own = weight
    count_weight(e, x, counted)


@cython.cfunc
def total_weight(e: Engine) -> object:
    if not e.weighted:
        return e.size
    units: object = 0
    for i in range(SUM_LIMBS - 1, -1, -1):
        units = (units << 32) + e.surplus[i]
    one: object = 1
    one <<= 1074
    try:
        return (units + one * e.size) / one
    except OverflowError:
        return float("inf")
