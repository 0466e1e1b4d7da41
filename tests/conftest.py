"""Two ways to test firmware without a spacecraft: import it here, or run it on real MicroPython."""

import gc
import sys
import textwrap

import pytest

from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.library import built_in
from adcs_sim.runtimes.node import Interpreter

# Firmware modules that need `ulab` or `micropython`, but no `machine` or `time`, can be imported directly.
for name in ("ulab", "ulab.numpy", "ulab.numpy.linalg", "micropython"):
    sys.modules[name] = built_in(float32=False)[name]

# The tests build large syntax trees beside large libraries. At its default pace the collector doubles their cost.
gc.set_threshold(100_000)


@pytest.fixture
def micropython():
    """`micropython(code)` runs code on real MicroPython and ulab, with the firmware importable, and returns what
    it printed. Names last until the test ends; an uncaught exception fails the test with its traceback."""
    with Interpreter(Boot()) as interpreter:
        yield lambda code: interpreter.run(textwrap.dedent(code))
