"""The virtual board as the firmware sees it. This folder is MicroPython: it runs wherever the firmware does.

Each boot imports it afresh, and sets the values below before importing any of its modules.
"""

# The bridge hands over a UART's bytes in pieces: a real board's heap has no gap for a whole cycle of gyro frames.
UART_PIECE_BYTES = 384

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import MutableMapping

    from adcs_sim import wires as _declared

    wires: _declared.Wires
    Nak: type[_declared.Nak]
    BusHeld: type[_declared.BusHeld]
    Reset: type[_declared.Reset]
    flash: MutableMapping[str, bytes]
    port: str  # "rp2" or "stm32"
    reset_cause: str
    uptime_ms: int  # where the tick counters start
