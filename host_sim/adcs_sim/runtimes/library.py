"""CPython's stand-ins for the modules that are built into MicroPython, cut down to what a board has."""

import importlib
import json
import math
import sys
import traceback
from functools import cache, partial
from types import ModuleType, SimpleNamespace
from typing import Any

from adcs_sim.runtimes import single_precision, ulab

_SAME_ON_BOTH = ("array", "binascii", "cmath", "collections", "errno", "hashlib", "heapq", "io", "re", "struct")
_MATH = (
    "acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees e erf erfc exp expm1 fabs factorial floor "
    "fmod frexp gamma inf isclose isfinite isinf isnan ldexp lgamma log log10 log2 modf nan pi pow radians sin sinh "
    "sqrt tan tanh tau trunc"
)


def module(name: str, /, **members: Any) -> ModuleType:
    made = ModuleType(name)
    vars(made).update(members)
    return made


def _nothing(*args: object) -> int:
    return 0


def _unchanged(value: Any) -> Any:
    return value


@cache
def built_in(float32: bool) -> dict[str, ModuleType]:
    maths = {name: getattr(math, name) for name in _MATH.split()}
    loads = json.loads
    if float32:
        maths = {name: single_precision.of_math(member) for name, member in maths.items()}
        loads = partial(loads, parse_float=lambda text: single_precision.rounded(float(text)))
    numpy = module("ulab.numpy", **ulab.numpy(float32), linalg=module("ulab.numpy.linalg", **ulab.linalg(float32)))
    made = (
        module("math", **maths),
        module("json", dumps=json.dumps, dump=json.dump, loads=loads, load=lambda file: loads(file.read())),
        # There is no heap to measure here; `adcs bench --image` measures the real one.
        module("gc", **dict.fromkeys(("collect", "enable", "disable", "threshold", "mem_free", "mem_alloc"), _nothing)),
        module(
            "micropython",
            **dict.fromkeys(("const", "native"), _unchanged),
            **dict.fromkeys(("heap_lock", "heap_unlock", "alloc_emergency_exception_buf", "kbd_intr"), _nothing),
            schedule=lambda function, argument: function(argument),
        ),
        module("ulab", numpy=numpy, __version__="6.7.3-2D"),
        numpy,
        numpy.linalg,
    )
    return {each.__name__: each for each in made} | {name: importlib.import_module(name) for name in _SAME_ON_BOTH}


def system(modules: dict[str, ModuleType], port: str) -> ModuleType:
    """`sys`, for one boot."""
    return module(
        "sys",
        modules=modules,
        path=[""],
        platform="rp2" if port == "rp2" else "pyboard",
        implementation=SimpleNamespace(name="micropython"),
        maxsize=2**31 - 1,
        stdout=sys.stdout,
        stderr=sys.stderr,
        exit=sys.exit,
        print_exception=lambda error, file=None: traceback.print_exception(error, file=file),
    )
