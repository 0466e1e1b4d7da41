"""Sensonor STIM300, streaming its rate datagram at 125 Hz. Its ASCII commands are left out."""

import numpy as np
from numba import njit

from adcs_sim.parts.base import Site, Vector
from adcs_sim.parts.gyro import Gyro

_FRAME_US = 8000
_FRAME_BYTES = 18
_OUTPUT_AFTER_US = 300_000
_STARTING_FRAMES = 87  # Output is valid a second after power-up.
_LATENCY_US = 500
_MOST_FRAMES = 1024  # More than any receive buffer holds; the rest of a long silence would be lost anyway.
_COUNTS_PER_DEG_S = 2**14
_RANGE_COUNTS = 400 * _COUNTS_PER_DEG_S
_STARTING, _OVERLOAD = 0x40, 0x10
_NOISE_BLOCK = 32 * _MOST_FRAMES


def _crc_of_byte(byte: int) -> int:
    crc = byte << 24
    for _ in range(8):
        crc = (crc << 1 ^ (0x04C11DB7 if crc & 0x80000000 else 0)) & 0xFFFFFFFF
    return crc


_CRC_TABLE = np.array([_crc_of_byte(byte) for byte in range(256)], dtype=np.int64)


@njit(cache=True)
def _seal(datagram: np.ndarray) -> None:
    """Fills the last four bytes with the CRC of the others, padded with zeros to a multiple of four."""
    length = len(datagram) - 4
    crc = 0xFFFFFFFF
    for i in range(length + -length % 4):
        crc = (crc << 8 & 0xFFFFFFFF) ^ _CRC_TABLE[crc >> 24 ^ (datagram[i] if i < length else 0)]
    for i in range(4):
        datagram[length + i] = crc >> 24 - 8 * i & 0xFF


@njit(cache=True)
def rate_datagrams(first: int, mean: Vector, step: Vector, noise: np.ndarray, sigma: float) -> np.ndarray:
    """One frame for each row of noise, numbered from `first`, on a ramp about the mean. All in counts."""
    frames = np.zeros((len(noise), _FRAME_BYTES), dtype=np.uint8)
    for n in range(len(noise)):
        frame = frames[n]
        frame[0] = 0x90
        status = _STARTING if first + n < _STARTING_FRAMES else 0
        for axis in range(3):
            counts = round(mean[axis] + step[axis] * (n - (len(noise) - 1) / 2) + sigma * noise[n, axis])
            if abs(counts) > _RANGE_COUNTS:
                counts = _RANGE_COUNTS if counts > 0 else -_RANGE_COUNTS
                status |= _OVERLOAD | 1 << axis
            for i in range(3):
                frame[1 + 3 * axis + i] = counts >> 16 - 8 * i & 0xFF
        frame[10] = status
        frame[11] = 16 * (first + n) & 0xFF
        frame[12] = _LATENCY_US >> 8
        frame[13] = _LATENCY_US & 0xFF
        _seal(frame)
    return frames


def _greeting() -> bytes:
    """The part number, serial number and configuration datagrams, with their contents left blank."""
    datagrams = [
        np.pad(np.array([first], np.uint8), (0, size - 1)) for first, size in ((0xB1, 20), (0xB5, 20), (0xBC, 26))
    ]
    for datagram in datagrams:
        _seal(datagram)
    return np.concatenate(datagrams).tobytes()


class STIM300(Gyro):
    counts_per_deg_s = _COUNTS_PER_DEG_S

    def __init__(self, site: Site) -> None:
        self._noise = np.zeros((0, 3))
        self._powered = False
        self._unsent = b""
        super().__init__(site)

    def set_power(self, level: int) -> None:
        if level and not self._powered:
            self.power_up()
        self._powered = bool(level)

    def power_up(self) -> None:
        self._first_frame_us = self.world.now_us + _OUTPUT_AFTER_US
        self._frames_sent = 0
        self.restart_sampling()

    def before_fault(self) -> None:
        """Makes the frames due so far, so that a fault starting or ending now leaves them as they were."""
        self._unsent = self.output()[: _MOST_FRAMES * _FRAME_BYTES]

    def output(self) -> bytes:
        """Everything sent since the last call."""
        sent, self._unsent = self._unsent, b""
        since_first_us = self.world.now_us - self._first_frame_us
        count = since_first_us // _FRAME_US + 1 - self._frames_sent
        if count <= 0 or not self._powered or self.dead:
            return sent
        if not self._frames_sent:
            sent += _greeting()
        sent += self._frames(count, since_first_us % _FRAME_US + _LATENCY_US)
        self._frames_sent += count
        return sent

    def _frames(self, count: int, last_age_us: int) -> bytes:
        mean, step, sigma = self.samples(count, _FRAME_US, last_age_us)
        count = min(count, _MOST_FRAMES)
        if len(self._noise) < count:
            self._noise = self.rng.standard_normal((_NOISE_BLOCK, 3))
        noise, self._noise = self._noise[:count], self._noise[count:]
        if self.spike_due and self.take_spike():
            noise[0] = self.rng.uniform(-0.9, 0.9, 3) * _RANGE_COUNTS / (sigma or 1.0)
            sigma = sigma or 1.0
        return rate_datagrams(self._frames_sent, mean, step, noise, sigma).tobytes()
