"""The host's end of the chip's USB serial port, with as much of pyserial's interface as mpremote uses.

The chip runs only while somebody waits for it here, and patience is counted in its time, not the wall clock's.
"""

import struct

from adcs_sim.runtimes.stm32.chip import Chip, Halted
from adcs_sim.runtimes.stm32.usb import PACKET_BYTES

_IDLE_MS = 20  # asleep for so long, the chip has said all that it has to say
_LONGEST_SILENCE_MS = 5000
_INTERFACE, _ENDPOINT = 4, 5  # kinds of descriptor
_CDC_CONTROL, _CDC_DATA = 2, 10  # classes of interface


class Console:
    def __init__(self, chip: Chip) -> None:
        """Runs the chip until it attaches to USB, and opens its first serial port."""
        self._chip = chip
        self._typed = bytearray()
        self._heard_ms = chip.now_ms
        self._symptom = "did not start its USB serial port"
        while not chip.usb.attached():
            self._step()
        chip.usb.reset_bus()
        self._settle()
        self._request(0x00, 5, 1)  # SET_ADDRESS
        interface, self._out, source = _serial_port(self._request(0x80, 6, 0x200, length=255))  # GET_DESCRIPTOR
        self._request(0x00, 9, 1)  # SET_CONFIGURATION
        self._request(0x21, 0x22, 1, interface)  # SET_CONTROL_LINE_STATE, with DTR
        self._printed = chip.usb.sent[source]
        self._symptom = "hangs"

    @property
    def in_waiting(self) -> int:
        self._wait_for(1)
        return len(self._printed)

    def inWaiting(self) -> int:
        return self.in_waiting

    def read(self, count: int) -> bytes:
        self._wait_for(count)
        data = bytes(self._printed[:count])
        del self._printed[:count]
        if data:
            self._heard_ms = self._chip.now_ms
        return data

    def write(self, data: bytes) -> None:
        self._typed += data

    def interrupt(self) -> None:
        """Types Ctrl-C until the prompt appears. One that comes before main.py has started does not stop it."""
        self._symptom = "gives no MicroPython prompt"
        while not self._printed.endswith(b">>> "):
            self._typed[:] = b"\x03"
            again_ms = self._chip.now_ms + 1000  # time enough for main.py to clean up, and for the LEDs' signal
            while self._chip.now_ms < again_ms and not self._printed.endswith(b">>> "):
                self._step()
        self._symptom = "hangs"

    def _wait_for(self, count: int) -> None:
        slept_ms = 0
        while len(self._printed) < count and slept_ms < _IDLE_MS:
            slept_ms += self._step()

    def _step(self) -> bool:
        if self._chip.now_ms - self._heard_ms > _LONGEST_SILENCE_MS:
            raise Halted(f"{self._symptom}: waited {_LONGEST_SILENCE_MS // 1000} s of the chip's time")
        if self._typed and self._chip.usb.offer(self._out, bytes(self._typed[:PACKET_BYTES])):
            del self._typed[:PACKET_BYTES]
        return self._chip.step()

    def _settle(self) -> None:
        until_ms = self._chip.now_ms + 2
        while self._chip.now_ms < until_ms or self._chip.usb.interrupting():
            self._step()

    def _request(self, kind: int, request: int, value: int, index: int = 0, length: int = 0) -> bytes:
        usb = self._chip.usb
        usb.setup(struct.pack("<2B3H", kind, request, value, index, length))
        self._settle()
        return bytes(usb.sent.pop(0, b""))


def _serial_port(descriptors: bytes) -> tuple[int, int, int]:
    """The first port's control interface, and its OUT and IN endpoints."""
    control, in_class, endpoints = 0, None, {}
    while len(descriptors) >= 7 and descriptors[0]:
        _, kind, number, _, _, its_class = descriptors[:6]
        if kind == _INTERFACE:
            in_class = its_class
            control = number if in_class == _CDC_CONTROL else control
        elif kind == _ENDPOINT and in_class == _CDC_DATA:
            endpoints[number >> 7] = number & 0x7F
            if len(endpoints) == 2:
                return control, endpoints[0], endpoints[1]
        descriptors = descriptors[descriptors[0] :]
    raise Halted("offers no serial port on USB")
