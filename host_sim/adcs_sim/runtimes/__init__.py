"""The places where the unchanged firmware can run against the simulated wires."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from adcs_sim.errors import InputError
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.sources import Modules
from adcs_sim.wires import Finished, Reset, Wires

NAMES = ("cpython", "float32", "micropython", "rp2040", "stm32")


def run(
    runtime: str,
    wires: Wires,
    board: str,
    flash: dict[str, bytes],
    *,
    image: str | Path | None = None,
    port: str | None = None,
    modules: Modules | None = None,
    uptime_ms: int = 0,
    measured: dict[str, Any] | None = None,
) -> None:
    """Boots main.py, boots it again after every reset, and returns when the wires say that the scenario is over.

    The runtimes "hil" and "hil-real-time" are the board on `port`. They put that board's cycle times into `measured`,
    and "stm32" puts there the state of its heap at the end.
    """
    boot = Boot(wires, board, flash, modules, uptime_ms)
    measured = {} if measured is None else measured
    start: Callable[[Boot], None]
    with suppress(Finished), ExitStack() as stack:
        if runtime in ("hil", "hil-real-time"):
            from adcs_sim.runtimes import hil, serial_board

            connected = stack.enter_context(serial_board.connect(port or serial_board.only_port()))
            hil.prepare(connected, boot)
            start = hil.Rig(connected, boot, measured, runtime != "hil").boot
        elif runtime == "stm32":
            if image is None:
                raise InputError("runtime stm32: expected --image, the firmware.dfu of MicroPython for the board")
            from adcs_sim.runtimes.stm32.board import flying

            start = stack.enter_context(flying(Path(image), boot, measured))
        else:
            start = _starter(runtime, image)
        while True:
            try:
                start(boot)
            except Reset as reset:
                boot = replace(boot, reset_cause=reset.cause, uptime_ms=0)
                reset.damage(flash)
                wires.reboot()


def _starter(runtime: str, image: str | Path | None) -> Callable[[Boot], None]:
    if runtime in ("cpython", "float32"):
        from adcs_sim.runtimes import loader

        return partial(loader.fly, float32=runtime == "float32")
    if runtime == "micropython":
        from adcs_sim.runtimes import node

        return node.fly
    if runtime == "rp2040":
        if image is None:
            raise InputError("runtime rp2040: expected --image, the UF2 file of MicroPython for a Raspberry Pi Pico")
        from adcs_sim.runtimes.rp2040.pico import Pico

        return lambda boot: Pico(image, boot).fly()
    raise InputError(f"runtime {runtime!r}: expected one of {', '.join(NAMES)}")
