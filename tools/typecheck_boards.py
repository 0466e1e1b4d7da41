"""Type-checks each bundled board, and the firmware, against the stubs of that board's port.

The two ports' stubs have the same module names, so each is installed into a folder of its own.
"""

import os
import subprocess
import sys
from pathlib import Path

from adcs_sim import paths
from adcs_sim.runtimes import sources

STUBS = Path(sys.prefix) / "micropython-stubs"
VERSIONS = "micropython-{}-stubs==1.29.0.post1", "micropython-stdlib-stubs==1.29.0.post2"

# `Hardware` takes any board, so it is this that hands the version 1 constants of one to the port's constructors.
ON_BOTH_PORTS = """
import board
from machine import I2C, SPI, UART, Pin
pins = [Pin(pin, Pin.OUT, value=0) for pair in board.COIL_PINS for pin in pair]
pins += [Pin(board.MAG_SELECT), Pin(board.MAG_READY), Pin(board.GYRO_POWER)]
addresses: list[int] = [*board.WHEELS.values(), *(camera[0] for camera in board.CAMERAS.values()), board.STAR_TRACKER]
"""
ON_PORT = {
    "rp2": """
from machine import PWM
PWM(Pin(board.COIL_PWM), freq=1, duty_u16=0)
UART(board.LINK_UART[0], board.LINK_BAUD, tx=Pin(board.LINK_UART[1]), rx=Pin(board.LINK_UART[2]))
UART(board.GYRO_UART[0], board.GYRO_BAUD, tx=Pin(board.GYRO_UART[1]), rx=Pin(board.GYRO_UART[2]))
SPI(board.SPI[0], sck=Pin(board.SPI[1]), mosi=Pin(board.SPI[2]), miso=Pin(board.SPI[3]))
I2C(board.I2C[0], freq=board.I2C_HZ, scl=Pin(board.I2C[1]), sda=Pin(board.I2C[2]))
""",
    "stm32": """
import pyb
timer = pyb.Timer(board.COIL_PWM_TIMER[0], freq=1)
timer.channel(board.COIL_PWM_TIMER[1], pyb.Timer.PWM, pin=pyb.Pin(board.COIL_PWM), pulse_width_percent=0)
UART(board.LINK_UART[0], board.LINK_BAUD)
UART(board.GYRO_UART[0], board.GYRO_BAUD)
SPI(board.SPI[0])
I2C(board.I2C[0], freq=board.I2C_HZ)
""",
}


def stubs(port: str) -> Path:
    folder = STUBS / port
    if not (folder / "machine.pyi").is_file():
        install = (sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable)
        subprocess.run([*install, "--target", folder, *(name.format(port) for name in VERSIONS)], check=True)
    # These stubs give ticks a type of their own, which `time` on the host cannot have.
    (folder / "time.pyi").write_text("from typing import Any\ndef __getattr__(name: str) -> Any: ...\n")
    return folder


def errors(board: Path) -> list[str]:
    port = sources.board_port(str(board))
    folder = stubs(port)
    use = STUBS / f"{board.parent.name}.py"
    use.write_text(ON_BOTH_PORTS + ON_PORT[port] if "COIL_PINS" in sources.constants(str(board)) else "")
    options = ["--config-file=", "--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    options += ["--disallow-untyped-defs", f"--custom-typeshed-dir={folder}", f"--cache-dir={STUBS / 'cache' / port}"]
    result = subprocess.run(
        [sys.executable, "-m", "mypy", *options, board, use, paths.FIRMWARE_PACKAGE],
        env={**os.environ, "MYPYPATH": str(folder)},
        capture_output=True,
        text=True,
    )
    if "source files" not in result.stdout:  # mypy did not reach its summary
        return [result.stdout + result.stderr]
    # The stubs have errors of their own.
    return [line for line in result.stdout.splitlines() if ": error:" in line and ".pyi:" not in line]


if __name__ == "__main__":
    found = {board.parent.name: errors(board) for board in sorted(paths.BOARDS.glob("*/board.py"))}
    for name, lines in found.items():
        print(f"{name}: {len(lines)} errors", *lines, sep="\n")
    sys.exit(any(found.values()))
