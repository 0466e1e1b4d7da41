import os

from machine import WDT

try:
    os.stat("maintenance")
except OSError:
    WDT(timeout=8000)  # Armed before anything is loaded, so that a start that hangs or fails ends in a reset.

try:
    import board

    import adcs.boot

    adcs.boot.run(board)
except KeyboardInterrupt:
    import adcs.bench.prompt

    adcs.bench.prompt.interrupted()
    raise
