# Freezes the package into a MicroPython image, where its code takes no RAM:
#   make BOARD=RPI_PICO USER_C_MODULES=/path/to/ulab/code/micropython.cmake FROZEN_MANIFEST=/path/to/this/manifest.py
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"
include("$(PORT_DIR)/boards/manifest.py")
package("adcs")
