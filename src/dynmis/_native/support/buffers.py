"""Access to NumPy arrays that our own Python code has made or checked."""

import cython
import numpy as np
from cython.cimports.cpython.buffer import PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cython.cimports.dynmis._native.structs import IdPtr, Ids, IdsPtr
from cython.cimports.libc.string import memcpy


@cython.cfunc
def data_of(array: object, size: cython.Py_ssize_t) -> cython.p_void:
    """Return the contents of a contiguous array of exactly `size` bytes. The caller keeps it alive."""
    view = cython.declare(cython.Py_buffer)
    PyObject_GetBuffer(array, cython.address(view), PyBUF_C_CONTIGUOUS)
    data, length = view.buf, view.len
    PyBuffer_Release(cython.address(view))
    if length != size:
        raise ValueError(f"expected an array of {size} bytes, not {length}")
    return data


@cython.cfunc
def ids_in(array: object) -> Ids:
    """Return a view of an int32 array, which must not grow."""
    return Ids(cython.cast(IdPtr, data_of(array, 4 * len(array))), len(array), 0)


@cython.cfunc
def as_array(ids: IdsPtr) -> object:
    array = np.empty(ids.size, np.int32)
    if ids.size:
        memcpy(data_of(array, 4 * ids.size), ids.items, 4 * ids.size)
    return array
