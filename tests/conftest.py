"""Lets tests import firmware modules that need `ulab` or `micropython`, but no `machine`, directly."""

import sys

from adcs_sim.runtimes.library import built_in

for name in ("ulab", "ulab.numpy", "ulab.numpy.linalg", "micropython"):
    sys.modules[name] = built_in(float32=False)[name]
