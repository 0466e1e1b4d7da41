"""Sensonor STIM300 gyro on a UART, set to stream its rate datagram (0x90, no CR LF) at 125 Hz.

Only the mean of every frame reaches the part's angle random walk, and a Python loop over 125 frames would outlast
the control law. So frames are handled a batch at a time in ulab, padded with zeros to one size. The CRC is linear
apart from its seed: the XOR of good frames is itself a good frame, with the seed cancelled if their number is even.
"""

import time
from binascii import crc32

from micropython import const

from adcs import UART, Generator, Pin
from adcs.maths import Vector

try:
    from ulab import numpy as np
except ImportError:
    raise OSError("the gyro driver needs ulab")

UART_BUFFER_BYTES = const(4096)  # 1.8 s of frames
_RATE_ID = const(0x90)
_FRAME = const(18)
_BATCH_FRAMES = const(128)
_BATCH = const(_FRAME * _BATCH_FRAMES)
_PART_FRAMES = const(32)
_FOLD_WORDS = const(144)  # 16 frames. A larger temporary array would often find no room, and force a collection.
_STATUS_AT = const(10)
_STARTING = const(0x40)
_RAD_S_PER_COUNT = 1.06526444e-6  # 2^-14 deg/s
_START_UP_MS = const(1200)
_SILENCE_MS = const(50)
_ALIGN_TRIES = const(6)  # bytes that look like a frame's start, before the batch is given up
_BAD_BATCHES = const(3)  # in a row that make a failure; one may be line noise
_NIBBLES = b"\x00\x08\x04\x0c\x02\x0a\x06\x0e\x01\x09\x05\x0d\x03\x0b\x07\x0f"  # each with its bits in reverse order
_MIRRORED = bytes(_NIBBLES[byte & 15] << 4 | _NIBBLES[byte >> 4] for byte in range(256))


def _crc_holds(frame: bytes | memoryview, seeded: bool = True) -> bool:
    """The part's CRC-32 is `crc32` with every byte mirrored, and has two zeros of padding before it."""
    mirrored = bytes([_MIRRORED[byte] for byte in frame])
    return crc32(mirrored[:14] + b"\0\0" + mirrored[14:], 0 if seeded else 0xFFFFFFFF) == 0xFFFFFFFF


class STIM300:
    kinds, noise = ("rate",), 0.15

    def __init__(self, uart: UART, power: Pin) -> None:
        self._uart = uart
        self._power = power
        self._powered = False
        self._heard_by_ms = 0
        self._bad_batches = 0
        self._job: Generator[None, None, Vector | None] | None = None  # the next reading, being worked out
        self._outcome: tuple | Exception | None = None  # then a tuple that holds it, or its exception
        self._sums = [0, 0, 0]
        self._frames = 0
        self._held = 0  # Bytes at the front of the buffer that wait for the rest of their frame.
        buffer = bytearray(_BATCH)
        self._buffer = memoryview(buffer)
        self._bytes = np.frombuffer(buffer, dtype=np.uint8)
        words = np.frombuffer(buffer, dtype=np.uint16)
        self._slices = [words[at : at + _FOLD_WORDS] for at in range(0, _BATCH // 2, _FOLD_WORDS)]
        frames = np.frombuffer(buffer, dtype=np.uint8).reshape((_BATCH_FRAMES, _FRAME))
        self._high, self._status = frames[:, 1:10:3], frames[:, _STATUS_AT]
        self._parts = [frames[at : at + _PART_FRAMES, 1:10] for at in range(0, _BATCH_FRAMES, _PART_FRAMES)]
        self._totals = np.zeros((_PART_FRAMES, 9), dtype=np.int16)

    def start(self) -> None:
        if not self._powered:
            self._discard()
            self._power(1)
            self._powered = True
            self._heard_by_ms = time.ticks_add(time.ticks_ms(), _START_UP_MS)
        self._bad_batches = 0
        self._job = self._outcome = None

    def stop(self) -> None:
        self._power(0)
        self._powered = False

    def read(self) -> Vector | None:
        """Mean rate in rad/s over the frames since the last read; None if starting, or if any were lost."""
        while self.work_ahead():
            pass
        outcome, self._outcome = self._outcome, None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome[0] if outcome else None

    def work_ahead(self) -> bool:
        """Does a millisecond or two of the next `read`, for a caller that has to wait anyway. Never raises."""
        if self._outcome is not None or not self._powered:
            return False
        try:
            self._job = self._job or self._read_in_steps()
            next(self._job)
        except StopIteration as end:
            self._job, self._outcome = None, (end.value,)
        except Exception as error:
            self._job, self._outcome = None, error
        return True

    def _read_in_steps(self) -> "Generator[None, None, Vector | None]":
        waiting = self._uart.any()
        if not waiting:
            if time.ticks_diff(time.ticks_ms(), self._heard_by_ms) > 0:
                raise OSError("gyro is silent")
            return None
        self._heard_by_ms = time.ticks_add(time.ticks_ms(), _SILENCE_MS)
        if waiting >= UART_BUFFER_BYTES - 1:
            self._discard()
            return None
        self._frames = self._sums[0] = self._sums[1] = self._sums[2] = 0
        intact = True
        while waiting:
            count = min(waiting, _BATCH - self._held)
            self._uart.readinto(self._buffer[self._held : self._held + count])
            waiting -= count
            yield
            intact = (yield from self._add_batch(self._held + count)) and intact
        if not (intact and self._frames):
            return None
        x, y, z = self._sums
        k = _RAD_S_PER_COUNT / self._frames
        return (x * k, y * k, z * k)

    def _add_batch(self, filled: int) -> "Generator[None, None, bool]":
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
            return (yield from self._realign(filled))
        yield
        self._bad_batches = 0
        status = int(np.max(self._status))
        if not status:
            self._add_rates()
            self._frames += frames
        self._held = len(rest)
        buffer[: self._held] = rest
        if status and not status & _STARTING:
            raise OSError("gyro status 0x%02x" % status)
        return not status

    def _add_rates(self) -> None:
        """Sums each byte of the rates on its own, in place and in 16-bit integers: floats take four times as long."""
        self._high += 128  # from two's complement to an offset, in the padding too
        totals = self._totals
        totals *= 0
        for part in self._parts:
            totals += part
        sums = np.sum(totals, axis=0).tolist()
        for axis in range(3):
            at = 3 * axis
            self._sums[axis] += (sums[at] - 128 * _BATCH_FRAMES << 16) + (sums[at + 1] << 8) + sums[at + 2]

    def _batch_holds(self, frames: int) -> bool:
        # In an even number of frames, an error common to all would cancel; so the first is also checked alone.
        if self._buffer[0] != _RATE_ID or not (frames & 1 or _crc_holds(self._buffer[:_FRAME])):
            return False
        folded, size = self._slices[0], _FOLD_WORDS
        for words in self._slices[1:]:
            folded = folded ^ words
        while size > _FRAME // 2:
            size >>= 1
            folded = folded[:size] ^ folded[size:]
        return _crc_holds(folded.tobytes(), frames & 1 == 1)

    def _realign(self, filled: int) -> "Generator[None, None, bool]":
        """Tries again from the first good frame, unless the damage lies beyond it."""
        buffer, tries = self._buffer, 0  # It works in place: a fragmented heap may have no room for a copy.
        for at in range(filled - _FRAME + 1):
            if buffer[at] == _RATE_ID:
                tries += 1
                if tries > _ALIGN_TRIES or _crc_holds(buffer[at : at + _FRAME]):
                    break
        else:
            at = 0
        if at and tries <= _ALIGN_TRIES:
            buffer[: filled - at] = buffer[at:filled]
            return (yield from self._add_batch(filled - at))
        self._held = 0
        self._bad_batches += 1
        if self._bad_batches >= _BAD_BATCHES:
            raise OSError("gyro sends no valid rate datagrams")
        return False

    def _discard(self) -> None:
        for _ in range(UART_BUFFER_BYTES // _BATCH + 1):
            self._uart.readinto(self._buffer[: min(self._uart.any(), _BATCH)])
        self._held = 0
