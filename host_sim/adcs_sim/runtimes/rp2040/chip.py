"""One boot of rp2040py's chip: its flash, its USB console and its clock."""

import struct
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from adcs_sim.errors import InputError

try:
    from littlefs import LittleFS, UserContext
    from rp2040py.device.bootrom import BOOTROM_B1
    from rp2040py.device.load_flash import decode_block
    from rp2040py.execute_batch import execute_batch
    from rp2040py.peripherals import watchdog
    from rp2040py.simulator import Simulator
    from rp2040py.usb.cdc import USBCDC
    from rp2040py.utils.logging import ConsoleLogger, LogLevel
except ImportError:
    raise InputError('the RP2040 emulator is not installed; in the checkout, run: pip install ".[rp2040]"') from None

_FLASH_ADDRESS = 0x10000000
_BLOCK, _BLOCKS = 4096, 352
_FILES = slice(0x200000 - _BLOCK * _BLOCKS, 0x200000)  # MicroPython's file system on a Pico
_UF2_BLOCK = 512
_RP2040_FAMILY = 0xE48BFF56


def _program(image: Path) -> list[Any]:
    expected = f"{image}: expected the UF2 file of MicroPython for a Raspberry Pi Pico"
    if not image.is_file() or not image.stat().st_size:
        raise InputError(expected + ("" if image.is_file() else ", but there is no such file"))
    if image.stat().st_size > 2 * _FILES.start:  # A UF2 file is twice the size of its program.
        raise InputError(f"{expected}, but it is larger than the {_FILES.start} bytes below the Pico's file system")
    data = image.read_bytes()
    try:
        blocks = [decode_block(data[at : at + _UF2_BLOCK]) for at in range(0, len(data), _UF2_BLOCK)]
        count, family = struct.unpack_from("<2I", data, 24)
    except (ValueError, struct.error):
        raise InputError(expected) from None
    inside = all(0 <= block.flash_address - _FLASH_ADDRESS < _FILES.start for block in blocks)
    if family != _RP2040_FAMILY or count != len(blocks) or not inside:
        raise InputError(expected + ", but it is cut short or for another chip")
    return blocks


def program_bytes(image: Path) -> bytes:
    return b"".join(bytes(block.payload) for block in _program(image))


def _formatted(files: Mapping[str, bytes]) -> bytes:
    # Disk format 2.0, which every MicroPython mounts.
    system = LittleFS(block_size=_BLOCK, block_count=_BLOCKS, prog_size=256, disk_version=0x20000)
    for name, content in files.items():
        if "/" in name:
            system.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
        with system.open(name, "wb") as file:
            file.write(content)
    system.unmount()
    return bytes(system.context.buffer)


class Chip:
    def __init__(
        self, image: str | Path, files: Mapping[str, bytes], reset_cause: str = "power", uptime_ms: int = 0
    ) -> None:
        blocks = _program(Path(image))
        self._simulator = Simulator()
        mcu: Any = self._simulator.rp2040
        self.mcu = mcu
        self.clock = mcu.clock
        self.clock.tick(uptime_ms * 1e6)
        mcu.load_bootrom(BOOTROM_B1)
        mcu.pio = []  # unused, and polled after every instruction: a third of the emulator's time
        mcu.logger = ConsoleLogger(LogLevel.ERROR)
        for block in blocks:
            at = block.flash_address - _FLASH_ADDRESS
            mcu.flash[at : at + len(block.payload)] = block.payload
        mcu.flash[_FILES] = _formatted(files)
        mcu.core.pc = _FLASH_ADDRESS
        mcu.watchdog._reason = {"watchdog": watchdog.TIMER, "software": watchdog.FORCE}.get(reset_cause, 0)
        mcu.watchdog.on_watchdog_trigger = self._reset
        self.reset_cause: str | None = None  # set once the chip has reset itself
        self.printed = bytearray()
        self._typed = bytearray()
        self._waiting_read: tuple[int, int] | None = None
        self._connect_console()
        self._pause = self.clock.create_alarm(self.stop)

    def run(self, duration_s: float) -> None:
        """Runs for that much emulated time, or until `stop` or a reset."""
        self._pause.schedule(duration_s * 1e9)
        self._simulator.stopped = self.reset_cause is not None
        while not self._simulator.stopped:
            execute_batch(self._simulator, 1)

    def stop(self) -> None:
        self._simulator.stopped = True

    def after(self, duration_us: float, action: Callable[[], object]) -> None:
        self.clock.create_alarm(action).schedule(duration_us * 1000)

    def type(self, data: bytes) -> None:
        """Sends bytes to the console; what comes back gathers in `printed`."""
        self._typed += data
        if self._typed and self._waiting_read:
            (endpoint, size), self._waiting_read = self._waiting_read, None
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, self._typed[:size])
            del self._typed[:size]

    def files(self) -> dict[str, bytes]:
        context = UserContext(buffer=bytearray(self.mcu.flash[_FILES]))
        system = LittleFS(context, block_size=_BLOCK, block_count=_BLOCKS, prog_size=256)
        found = {}
        for folder, _, names in system.walk("/"):
            for name in names:
                with system.open(f"{folder}/{name}", "rb") as file:
                    found[f"{folder}/{name}".lstrip("/")] = file.read()
        system.unmount()
        return found

    def _reset(self) -> None:
        self.reset_cause = "watchdog" if self.mcu.watchdog._reason == watchdog.TIMER else "software"
        self.stop()

    def _connect_console(self) -> None:
        usb = self.mcu.usb_ctrl
        console = USBCDC(usb)
        console.on_serial_data = self.printed.extend
        answer = usb.on_endpoint_read

        # rp2040py answers every read with an empty packet, and the flood of interrupts spoils all timings.
        def hold_until_typed(endpoint: int, size: int) -> None:
            if endpoint == console._out_endpoint:
                self._waiting_read = (endpoint, size)
                self.type(b"")
            else:
                answer(endpoint, size)

        usb.on_endpoint_read = hold_until_typed
