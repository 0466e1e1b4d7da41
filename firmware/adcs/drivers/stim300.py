"""Sensonor STIM300 gyro on a UART, set to stream its rate datagram (0x90, no CR LF) at 125 Hz.

Only the mean of every frame reaches the part's angle random walk, and a Python loop over 125 frames would outlast
the control law. So frames are handled a batch at a time in ulab, padded with zeros to one size. The CRC is linear
apart from its seed: the XOR of good frames is itself a good frame, with the seed cancelled if their number is even.
"""

import time
from array import array

from micropython import const

try:
    from ulab import numpy as np
except ImportError:
    raise OSError("the gyro driver needs ulab")

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import UART, Pin

    from adcs.maths import Vector

UART_BUFFER_BYTES = const(4096)  # 1.8 s of frames
_RATE_ID = const(0x90)
_FRAME = const(18)
_BATCH_FRAMES = const(128)
_BATCH = const(_FRAME * _BATCH_FRAMES)
_STATUS_AT = const(10)
_STARTING = const(0x40)
_RAD_S_PER_COUNT = 1.06526444e-6  # 2^-14 deg/s
_START_UP_MS = const(1200)
_SILENCE_MS = const(50)
_ALIGN_TRIES = const(6)
_BAD_BATCHES = const(3)


def _crc_tables() -> "tuple[array, array]":
    """CRC-32 (0x04C11DB7, not reflected) of each byte, in 16-bit halves, which stay small ints."""
    highs, lows = array("H", bytes(512)), array("H", bytes(512))
    for byte in range(1, 256):
        high, low = highs[byte >> 1], lows[byte >> 1]
        odd = (high >> 15) ^ (byte & 1)
        highs[byte] = (high << 1 & 0xFFFF | low >> 15) ^ (0x04C1 if odd else 0)
        lows[byte] = (low << 1 & 0xFFFF) ^ (0x1DB7 if odd else 0)
    return highs, lows


_CRC_HIGH, _CRC_LOW = _crc_tables()


def _crc_holds(frame: bytes, seed: int = 0xFFFF) -> bool:
    high = low = seed
    for byte in frame[:14] + b"\0\0":
        index = high >> 8 ^ byte
        high = (high << 8 & 0xFFFF | low >> 8) ^ _CRC_HIGH[index]
        low = (low << 8 & 0xFFFF) ^ _CRC_LOW[index]
    return high == frame[14] << 8 | frame[15] and low == frame[16] << 8 | frame[17]


class STIM300:
    def __init__(self, uart: "UART", power: "Pin") -> None:
        self._uart = uart
        self._power = power
        self._powered = False
        self._heard_by_ms = 0
        self._bad_batches = 0
        self._sums: "Any" = None
        self._frames = 0
        self._held = 0  # Bytes at the front of the buffer that wait for the rest of their frame.
        buffer = bytearray(_BATCH)
        self._buffer = memoryview(buffer)
        self._bytes = np.frombuffer(buffer, dtype=np.uint8)
        frames = np.frombuffer(buffer, dtype=np.uint8).reshape((_BATCH_FRAMES, _FRAME))
        self._high = np.frombuffer(buffer, dtype=np.int8).reshape((_BATCH_FRAMES, _FRAME))[:, 1:10:3]
        self._middle, self._low, self._status = frames[:, 2:10:3], frames[:, 3:10:3], frames[:, _STATUS_AT]
        self._ones = np.ones(_BATCH_FRAMES)

    def start(self) -> None:
        if not self._powered:
            self._discard()
            self._power.value(1)
            self._powered = True
            self._heard_by_ms = time.ticks_add(time.ticks_ms(), _START_UP_MS)
        self._bad_batches = 0

    def stop(self) -> None:
        self._power.value(0)
        self._powered = False

    def read(self) -> "Vector | None":
        """Mean rate in rad/s over the frames since the last read; None if starting, or if any were lost."""
        waiting = self._uart.any()
        if not waiting:
            if time.ticks_diff(time.ticks_ms(), self._heard_by_ms) > 0:
                raise OSError("gyro is silent")
            return None
        self._heard_by_ms = time.ticks_add(time.ticks_ms(), _SILENCE_MS)
        if waiting >= UART_BUFFER_BYTES - 1:
            self._discard()
            return None
        self._frames = 0
        intact = True
        while waiting:
            count = min(waiting, _BATCH - self._held)
            self._uart.readinto(self._buffer[self._held : self._held + count])
            waiting -= count
            intact = self._add_batch(self._held + count) and intact
        if not (intact and self._frames):
            return None
        x, y, z = self._sums.tolist()
        k = _RAD_S_PER_COUNT / self._frames
        return (x * k, y * k, z * k)

    def _add_batch(self, filled: int) -> bool:
        """Adds up the buffer's whole frames and keeps the rest for next time. False if they are of no use."""
        frames = filled // _FRAME
        self._held = filled
        if not frames:
            return True
        buffer, end = self._buffer, frames * _FRAME
        rest = bytes(buffer[end:filled])
        if end < _BATCH:
            self._bytes[end:] = 0
        if not self._batch_holds(frames):
            buffer[end:filled] = rest
            return self._realign(filled)
        self._bad_batches = 0
        status = int(np.max(self._status))
        if not status:
            ones = self._ones
            sums = np.dot(ones, self._high) * 65536.0 + np.dot(ones, self._middle) * 256.0 + np.dot(ones, self._low)
            self._sums = self._sums + sums if self._frames else sums
            self._frames += frames
        self._held = len(rest)
        buffer[: self._held] = rest
        if status and not status & _STARTING:
            raise OSError("gyro status 0x%02x" % status)
        return not status

    def _batch_holds(self, frames: int) -> bool:
        # In an even number of frames, an error common to all would cancel; so the first is also checked alone.
        if self._buffer[0] != _RATE_ID or not (frames & 1 or _crc_holds(bytes(self._buffer[:_FRAME]))):
            return False
        folded, size = self._bytes, _BATCH
        while size > _FRAME:
            size >>= 1
            folded = folded[:size] ^ folded[size:]
        return _crc_holds(bytes(folded.tobytes()), 0xFFFF if frames & 1 else 0)

    def _realign(self, filled: int) -> bool:
        """Tries again from the first good frame, unless the damage lies beyond it."""
        data = bytes(self._buffer[:filled])
        at = -1
        for _ in range(_ALIGN_TRIES):
            at = data.find(b"\x90", at + 1, filled - _FRAME + 1)
            if at < 0 or _crc_holds(data[at : at + _FRAME]):
                break
        else:
            at = -1
        if at > 0:
            self._buffer[: filled - at] = memoryview(data)[at:]
            return self._add_batch(filled - at)
        self._held = 0
        self._bad_batches += 1
        if self._bad_batches >= _BAD_BATCHES:
            raise OSError("gyro sends no valid rate datagrams")
        return False

    def _discard(self) -> None:
        for _ in range(UART_BUFFER_BYTES // _BATCH + 1):
            self._uart.readinto(self._buffer[: min(self._uart.any(), _BATCH)])
        self._held = 0
