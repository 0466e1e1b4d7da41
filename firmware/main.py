import os
import sys

from machine import WDT

try:
    os.stat("maintenance")
except OSError:
    WDT(timeout=8000)  # Armed before anything is loaded, so that a start that hangs or fails ends in a reset.

try:
    try:
        import board
    except Exception as error:  # The file on flash may be damaged, and the image may hold another.
        sys.print_exception(error)  # type: ignore[attr-defined]
        sys.path.append(sys.path.pop(0))
        import board

    import adcs.boot

    adcs.boot.run(board)
except KeyboardInterrupt:
    import adcs.bench.prompt

    adcs.bench.prompt.interrupted()
    raise
