"""The chip's USB controller, OTG_FS, as a device. Names are those of RM0090.

USB is the one console that every board has: a Pyboard has no REPL on a UART.
"""

import struct
from collections import defaultdict, deque

BASE, SIZE = 0x50000000, 0x40000
IRQ = 67
PACKET_BYTES = 64

_GAHBCFG, _GRSTCTL, _GINTSTS, _GINTMSK, _GRXSTSP = 0x8, 0x10, 0x14, 0x18, 0x20
_DCTL, _DSTS, _DAINT, _DIEPEMPMSK = 0x804, 0x808, 0x818, 0x834
_IN, _OUT, _FIFO = 0x900, 0xB00, 0x1000  # each endpoint has 0x20 bytes of registers, and 0x1000 of FIFO
_CTL, _INT, _TSIZ, _TXFSTS = 0x0, 0x8, 0x10, 0x18
_SOF, _RXFLVL, _USBRST, _ENUMDNE, _IEPINT, _OEPINT = (1 << bit for bit in (3, 4, 12, 13, 18, 19))
_XFRC, _STUP, _TXFE, _EPENA = 1, 1 << 3, 1 << 7, 1 << 31
_FIXED = {_GRSTCTL: 1 << 31, _DSTS: 3 << 1}  # the bus is idle; full speed


class Usb:
    def __init__(self) -> None:
        self.sent: dict[int, bytearray] = defaultdict(bytearray)  # by the chip, on each endpoint
        self._registers: dict[int, int] = defaultdict(int)
        self._events = _SOF
        self._done_in: set[int] = set()  # endpoints whose transfer is complete
        self._done_out: dict[int, int] = {}  # and their flags
        self._received: deque[int] = deque()  # a packet's status word, then its data
        self._when_read = (0, 0)  # the endpoint and flag that reading all of it sets

    def attached(self) -> bool:
        return bool(self._registers[_GAHBCFG] & 1 and not self._registers[_DCTL] & 2)

    def interrupting(self) -> bool:
        return bool(self._status() & self._registers[_GINTMSK] and self._registers[_GAHBCFG] & 1)

    def reset_bus(self) -> None:
        self._events |= _USBRST | _ENUMDNE

    def start_frame(self) -> None:
        self._events |= _SOF

    def setup(self, request: bytes) -> None:
        self._receive(0, request, 6, _STUP)

    def offer(self, endpoint: int, packet: bytes) -> bool:
        """Whether the chip was ready for the packet, and took it."""
        control = _OUT + 0x20 * endpoint + _CTL
        if self._received or not self._registers[control] & _EPENA:
            return False
        self._registers[control] &= ~_EPENA
        self._receive(endpoint, packet, 2, _XFRC)
        return True

    def read(self, address: int) -> int:
        at = address - BASE
        if at >= _FIFO or at == _GRXSTSP:
            if len(self._received) == 1:
                self._done_out.update([self._when_read])
            return self._received.popleft() if self._received else 0
        if at == _GINTSTS:
            return self._status()
        if at == _DAINT:
            done = sum(1 << n for n in self._done_in) | sum(1 << 16 + n for n in self._done_out)
            return done | self._registers[_DIEPEMPMSK]
        endpoint, register = divmod(at - _IN, 0x20)
        if _IN <= at < _OUT and register == _INT:
            return _TXFE | (endpoint in self._done_in)
        if _IN <= at < _OUT and register == _TXFSTS:
            return 0xFFFF  # the host takes every word at once, so there is always room
        if _OUT <= at < _OUT + 0x200 and at % 0x20 == _INT:
            return self._done_out.get((at - _OUT) // 0x20, 0)
        return _FIXED.get(at, self._registers[at])

    def write(self, address: int, value: int) -> None:
        at = address - BASE
        if at >= _FIFO:
            self._transmit(at // _FIFO - 1, value.to_bytes(4, "little"))
            return
        self._registers[at] = value
        if at == _GINTSTS:
            self._events &= ~value
        elif _IN <= at < _OUT:
            endpoint, register = divmod(at - _IN, 0x20)
            if register == _INT and value & _XFRC:
                self._done_in.discard(endpoint)
            elif register == _CTL and value & _EPENA:
                self._transmit(endpoint, b"")  # which completes a transfer of no bytes
        elif _OUT <= at < _OUT + 0x200:
            endpoint, register = divmod(at - _OUT, 0x20)
            if register == _INT and value & self._done_out.get(endpoint, 0):
                del self._done_out[endpoint]

    def _status(self) -> int:
        status = self._events | (_RXFLVL if self._received else 0) | (_OEPINT if self._done_out else 0)
        return status | (_IEPINT if self._done_in or self._registers[_DIEPEMPMSK] else 0)

    def _receive(self, endpoint: int, packet: bytes, kind: int, flag: int) -> None:
        words = (len(packet) + 3) // 4
        self._received.append(kind << 17 | len(packet) << 4 | endpoint)
        self._received.extend(struct.unpack(f"<{words}I", packet.ljust(4 * words, b"\0")))
        self._when_read = (endpoint, flag)

    def _transmit(self, endpoint: int, word: bytes) -> None:
        registers = _IN + 0x20 * endpoint
        left = self._registers[registers + _TSIZ] & 0x7FFFF
        self.sent[endpoint] += word[:left]
        self._registers[registers + _TSIZ] -= min(left, len(word))
        if left <= len(word):
            self._registers[registers + _CTL] &= ~_EPENA
            self._done_in.add(endpoint)
