"""What every runtime needs in order to boot the firmware once."""

from dataclasses import dataclass, field

from adcs_sim.runtimes.sources import Modules
from adcs_sim.wires import Unwired, Wires


@dataclass(frozen=True)
class Boot:
    wires: Wires = field(default_factory=Unwired)
    board: str = "rpi_pico"
    flash: dict[str, bytes] = field(default_factory=dict)
    modules: Modules | None = None
    uptime_ms: int = 0
    reset_cause: str = "power"
