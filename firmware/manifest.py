# Freezes the package alone into a MicroPython image. `adcs manifest` writes a manifest that freezes everything.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined"
include("$(PORT_DIR)/boards/manifest.py")
package("adcs")
