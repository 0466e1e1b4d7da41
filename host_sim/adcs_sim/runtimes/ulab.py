"""A stand-in for `ulab.numpy` that offers only what ulab has, and refuses what ulab refuses.

In 64 bits the arrays are NumPy's own, for speed. In 32 bits they are `Array32`, which is also strict about methods.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy import ndarray
from scipy.linalg import lapack

_TAKE_ANYTHING = (
    "acos acosh all any arctan2 argmax argmin asin asinh atan atanh ceil clip cos cosh degrees diag equal exp expm1 "
    "floor isfinite isinf log log10 log2 maximum mean min minimum not_equal radians sin sinh sqrt std tan tanh where"
)
_TAKE_ARRAYS = (
    "argsort around bitwise_and bitwise_or bitwise_xor convolve cross diff flip interp median nonzero roll size sort "
    "trace"
)
_METHODS = "T byteswap copy dtype flat flatten imag itemsize ndim real shape size sort strides tobytes tolist transpose"
_getitem = ndarray.__getitem__


class Array32(ndarray):
    def __getitem__(self, index: Any) -> Any:
        if index is None or type(index) is list:
            raise TypeError("ulab indexes with integers, slices and Boolean arrays only")
        item = _getitem(self, index)
        return item if type(item) is Array32 else item.item()

    def __iter__(self) -> Any:
        return iter(self.tolist()) if self.ndim == 1 else (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    __str__ = __repr__

    def __matmul__(self, other: Any) -> Any:
        raise TypeError("ulab has no @; use np.dot")

    def reshape(self, shape: tuple) -> "Array32":  # type: ignore[override]
        return ndarray.reshape(self, shape)  # type: ignore[return-value]


def _missing(name: str) -> property:
    def refuse(self: Array32) -> None:
        raise AttributeError(f"ulab's ndarray has no attribute {name!r}")

    return property(refuse)


for _name in set(dir(ndarray)) - {*_METHODS.split(), "reshape"}:
    if not _name.startswith("_"):
        setattr(Array32, _name, _missing(_name))


def _converter(float32: bool) -> Callable[[Any], Any]:
    """Turns what NumPy returned into what ulab would have."""

    def convert(result: Any) -> Any:
        if not isinstance(result, ndarray):
            return result.item() if isinstance(result, np.generic) else result
        if result.ndim > 2:
            raise TypeError("too many dimensions")
        if not float32:
            return result
        return ndarray.view(np.asarray(result, np.float32) if result.dtype == np.float64 else result, Array32)

    return convert


def _wrap(function: Callable, float32: bool, arrays_only: bool = False) -> Callable:
    convert = _converter(float32)
    real = np.float32 if float32 else np.float64

    def plain(value: Any) -> Any:
        if isinstance(value, (list, tuple, float)):
            return np.asarray(value, real)
        return np.asarray(value) if type(value) is Array32 else value

    def wrapped(*args: Any, **keywords: Any) -> Any:
        if arrays_only and (not isinstance(args[0], ndarray) or isinstance(args[-1], (list, tuple))):
            raise TypeError("arguments must be ndarrays")
        return convert(function(*map(plain, args), **keywords))

    return wrapped


def numpy(float32: bool) -> dict[str, Any]:
    """The members of `ulab.numpy`."""
    convert = _converter(float32)
    real = np.float32 if float32 else np.float64
    product, eye = ndarray.dot, cache(np.eye)

    def dot(a: ndarray, b: ndarray, /) -> Any:
        if not (isinstance(a, ndarray) and isinstance(b, ndarray)):
            raise TypeError("arguments must be ndarrays")
        result = product(a, b)
        return result if isinstance(result, ndarray) else float(result)

    def concatenate(arrays: tuple, /, *, axis: int = 0) -> ndarray:
        if not isinstance(arrays, tuple) or not all(isinstance(array, ndarray) for array in arrays):
            raise TypeError("first argument must be a tuple of ndarrays")
        return convert(np.concatenate(arrays, axis))

    def reducer(operation: np.ufunc) -> Callable:
        """Every cycle calls these, and `np.sum` and `np.max` take several times as long as the reduction itself."""
        method = operation.reduce
        general = _wrap(method, float32)

        def reduce(a: Any, /, *, axis: int | None = None, keepdims: bool = False) -> Any:
            if type(a) is not ndarray or keepdims:
                return general(a, axis=axis, keepdims=keepdims)
            result = method(a, axis)
            return float(result) if isinstance(result, float) else convert(result)

        return reduce

    def maker(function: Callable) -> Callable:
        return lambda *args, dtype=real, **keywords: convert(function(*args, dtype=dtype, **keywords))

    return {
        **{name: _wrap(getattr(np, name), float32) for name in _TAKE_ANYTHING.split()},
        **{name: _wrap(getattr(np, name), float32, arrays_only=True) for name in _TAKE_ARRAYS.split()},
        **{name: maker(getattr(np, name)) for name in ("asarray", "frombuffer", "full", "linspace", "ones")},
        **{name: getattr(np, name) for name in ("bool", "int8", "int16", "uint8", "uint16", "inf", "nan")},
        "array": lambda values, *, dtype=real: convert(np.array(values, dtype)),
        "zeros": lambda shape, *, dtype=real: convert(np.zeros(shape, dtype)),
        "empty": maker(np.zeros),
        "eye": lambda n, *, M=None, k=0, dtype=real: convert(eye(n, M, k, dtype).copy()),
        "arange": lambda *args, dtype=None: convert(
            np.arange(*args, dtype=dtype or (real if float in map(type, args) else np.int16))
        ),
        "float": real,
        "pi": float(real(np.pi)),
        "e": float(real(np.e)),
        "ndarray": ndarray,
        "dot": dot,
        "sum": reducer(np.add),
        "max": reducer(np.maximum),
        "concatenate": concatenate,
    }


def _require_square(matrix: Any) -> None:
    if not isinstance(matrix, ndarray):
        raise TypeError("function is defined for ndarrays only")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError("input must be square matrix")


def linalg(float32: bool) -> dict[str, Any]:
    """The members of `ulab.numpy.linalg`."""
    convert = _converter(float32)
    factorise, invert = (lapack.sgetrf, lapack.sgetri) if float32 else (lapack.dgetrf, lapack.dgetri)
    smallest_pivot = 1.2e-7 if float32 else 2.3e-16

    def inv(matrix: ndarray, /) -> ndarray:
        _require_square(matrix)
        factors, pivots, _ = factorise(matrix)
        # ulab's threshold is absolute: a well-conditioned matrix of small numbers is singular to it.
        if min(map(abs, ndarray.diagonal(factors).tolist())) < smallest_pivot:
            raise ValueError("input matrix is singular")
        return convert(invert(factors, pivots)[0])

    def cholesky(matrix: ndarray, /) -> ndarray:
        """The filter calls this, and NumPy's own takes several times as long as LAPACK's."""
        _require_square(matrix)
        lower, failed = lapack.dpotrf(matrix, lower=True)
        if failed:
            raise ValueError("matrix is not positive definite")
        return convert(lower)

    return {
        "inv": inv,
        "norm": _wrap(np.linalg.norm, float32),
        "det": _wrap(np.linalg.det, float32, arrays_only=True),
        "cholesky": cholesky,
    }
