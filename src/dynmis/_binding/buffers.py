"""Access to NumPy arrays that our own Python code has made or checked."""

import cython
from cython.cimports.cpython.buffer import PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer


@cython.cfunc
def data_of(array: object, size: cython.Py_ssize_t) -> cython.p_void:
    """The contents of a contiguous array of exactly `size` bytes. The caller keeps the array alive."""
    view = cython.declare(cython.Py_buffer)
    PyObject_GetBuffer(array, cython.address(view), PyBUF_C_CONTIGUOUS)
    data, length = view.buf, view.len
    PyBuffer_Release(cython.address(view))
    if length != size:
        raise ValueError(f"expected an array of {size} bytes, not {length}")
    return data
