"""A stand-in for a processor on which NumPy rounds otherwise, so that any machine can look for what hangs on that.

With AVX-512, NumPy takes some functions from Intel's vector library and not from the C library, and its unstable sort
breaks ties in another order. Here half of those functions' results move by one last digit, and ties are reversed.
`pytest -p released.other_processor` runs any tests that way.
"""

import ctypes
from contextlib import ExitStack, contextmanager
from unittest import mock

import numpy as np
from numpy._core import _multiarray_umath

FUNCTIONS = [np.exp, np.exp2, np.expm1, np.log, np.log2, np.log10, np.log1p, np.cbrt, np.power, np.sin, np.cos, np.tan]
FUNCTIONS += [np.arcsin, np.arccos, np.arctan, np.arctan2, np.sinh, np.cosh, np.tanh]

_Sizes = ctypes.POINTER(ctypes.c_ssize_t)
_Loop = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_void_p), _Sizes, _Sizes, ctypes.c_void_p)


def _replace_loop(function, loop):
    """Swap a ufunc's loop for float64, by NumPy's C interface, which reaches `**` too. Returns the one before."""
    pointer_of = ctypes.PYFUNCTYPE(ctypes.POINTER(ctypes.c_void_p), ctypes.py_object, ctypes.c_char_p)
    table = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(_multiarray_umath._UFUNC_API, None)  # noqa: SLF001
    # Entry 30 is PyUFunc_ReplaceLoopBySignature.
    replace = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.py_object, _Loop, ctypes.c_void_p, ctypes.c_void_p)(table[30])
    types, before = (ctypes.c_int * function.nargs)(*[np.dtype(float).num] * function.nargs), _Loop()
    assert replace(function, loop, types, ctypes.byref(before)) == 0
    return before


@contextmanager
def _rounding_otherwise(function):
    @_Loop
    def loop(arrays, sizes, strides, data):
        squaring = function is np.power and strides[1] == 0 and ctypes.c_double.from_address(arrays[1]).value == 2
        usual(arrays, sizes, strides, data)
        if not squaring and sizes[0]:
            first = np.ctypeslib.as_array(ctypes.cast(arrays[function.nin], ctypes.POINTER(ctypes.c_int64)), (1,))
            bits = np.lib.stride_tricks.as_strided(first, (sizes[0],), (strides[function.nin],))
            # A result with few digits, such as exp(0), is exact in any library.
            bits ^= (bits >> 3 & 1) * (bits & 0xFFFFF != 0)

    usual = _replace_loop(function, loop)
    try:
        yield
    finally:
        _replace_loop(function, usual)


@contextmanager
def other_processor():
    usual = np.argsort

    def argsort(values, *arguments, **options):
        if arguments or options or np.ndim(values) != 1:
            return usual(values, *arguments, **options)
        return len(values) - 1 - usual(np.asarray(values)[::-1], kind="stable")

    with ExitStack() as stack:
        for function in FUNCTIONS:
            stack.enter_context(_rounding_otherwise(function))
        stack.enter_context(mock.patch.object(np, "argsort", argsort))
        yield


def pytest_configure(config):
    stack = ExitStack()
    stack.enter_context(other_processor())
    config.add_cleanup(stack.close)
