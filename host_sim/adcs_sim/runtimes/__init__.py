"""The places where the unchanged firmware can run against the simulated wires."""

from pathlib import Path

from adcs_sim.errors import InputError
from adcs_sim.runtimes.sources import Modules
from adcs_sim.wires import Finished, Reset, Wires

NAMES = ("cpython", "float32", "micropython", "rp2040")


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
) -> None:
    """Boots main.py, boots it again after every reset, and returns when the wires say that the scenario is over."""
    if runtime not in ("cpython", "float32"):
        raise InputError(f"runtime {runtime!r}: expected one of {', '.join(NAMES)}")
    from adcs_sim.runtimes.loader import Sandbox

    cause = "power"
    try:
        while True:
            try:
                Sandbox(
                    wires, board, flash, runtime == "float32", modules, uptime_ms=uptime_ms, reset_cause=cause
                ).load("main")
                while True:  # main.py returned, so the board sits at its prompt
                    wires.sleep_us(1_000_000)
            except Reset as reset:
                cause, uptime_ms = reset.cause, 0
                wires.reboot()
    except Finished:
        return
