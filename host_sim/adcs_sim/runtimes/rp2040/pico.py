"""Boots the deployed files on the emulated chip."""

import sys
from pathlib import Path

from adcs_sim.errors import InputError
from adcs_sim.runtimes import compiler, frozen, sources
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.rp2040.chip import Chip, program_bytes
from adcs_sim.runtimes.rp2040.wiring import Wiring
from adcs_sim.wires import Reset


class Pico:
    def __init__(self, image: str | Path, boot: Boot) -> None:
        if sources.board_port(boot.board) != "rp2":
            raise InputError(f"board {boot.board!r}: expected one with an RP2040, such as rpi_pico")
        self._boot = boot
        self._firmware = _files(Path(image), boot)
        self.chip = Chip(image, self._firmware | boot.flash, boot.reset_cause, boot.uptime_ms)
        Wiring(self.chip, boot.wires)

    def fly(self) -> None:
        """Raises `Finished` or `Reset`, with the flash brought up to date. What the board prints goes to stdout."""
        chip, shown = self.chip, 0
        try:
            while not chip.reset_cause:
                chip.run(0.1)
                if chip.printed.endswith(b">>> "):
                    raise InputError(f"main.py ended on the emulated RP2040:\n{chip.printed.decode(errors='replace')}")
                whole_lines = chip.printed.rfind(b"\n") + 1
                sys.stdout.write(chip.printed[shown:whole_lines].decode(errors="replace").replace("\r\n", "\n"))
                shown = whole_lines
        finally:
            self._boot.flash.clear()
            self._boot.flash.update({name: data for name, data in chip.files().items() if name not in self._firmware})
        raise Reset(chip.reset_cause)


def _files(image: Path, boot: Boot) -> dict[str, bytes]:
    """An image from `adcs manifest` holds the name of its record, and there the digest of each module."""
    program = program_bytes(image)
    if b"adcs/image.py" not in program:
        return compiler.compile_firmware(boot.board, boot.modules)
    ours = {name: frozen.digest(path) for name, path in sources.firmware(boot.board, boot.modules).items()}
    return frozen.files_to_fly(str(image), {name: ours[name] for name in ours if ours[name].encode() in program}, boot)
