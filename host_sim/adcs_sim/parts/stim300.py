"""Sensonor STIM300, streaming its rate datagram at 125 Hz. Its ASCII commands are left out."""

import math

import numpy as np
from numba import njit

from adcs_sim.parts import specs
from adcs_sim.parts.base import Part, Vector, World, normal_triples, transform, true_mounting

_FRAME_US = 8000
_FRAME_BYTES = 18
_OUTPUT_AFTER_US = 300_000
_STARTING_FRAMES = 87  # Output is valid a second after power-up.
_LATENCY_US = 500
_MOST_FRAMES = 1024  # More than any receive buffer holds; the rest of a long silence would be lost anyway.
_COUNTS_PER_DEG_S = 2**14
_RANGE_COUNTS = 400 * _COUNTS_PER_DEG_S
_STARTING, _OVERLOAD = 0x40, 0x10
_BIAS_CORRELATION_S = 3600.0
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


class STIM300(Part):
    def __init__(self, world: World, rng: np.random.Generator, spec: specs.Gyro) -> None:
        super().__init__(world, rng)
        from_body = true_mounting(spec.mounting, spec.misalignment_deg, rng).inv().as_matrix()
        scale = rng.normal(1.0, spec.scale_error_percent / 100, (3, 1))
        self._counts_per_rad_s = (scale * from_body * math.degrees(_COUNTS_PER_DEG_S)).tolist()
        self._bias = (rng.uniform(-1, 1, 3) * spec.bias_arcsec_s / 3600 * _COUNTS_PER_DEG_S).tolist()
        self._drift: Vector = (0.0, 0.0, 0.0)
        self._drift_sigma = spec.bias_drift_deg_h / 3600 * _COUNTS_PER_DEG_S
        self._sigma = spec.random_walk_deg_sqrt_h / 60 / math.sqrt(_FRAME_US / 1e6) * _COUNTS_PER_DEG_S
        self._drift_noise = normal_triples(rng)
        self._noise = np.zeros((0, 3))
        self._mean: Vector = (0.0, 0.0, 0.0)
        self._powered = False
        self._unsent = b""
        self.power_up()

    def set_power(self, level: int) -> None:
        if level and not self._powered:
            self.power_up()
        self._powered = bool(level)

    def power_up(self) -> None:
        self._first_frame_us = self.world.now_us + _OUTPUT_AFTER_US
        self._frames_sent = 0
        self._angle: Vector | None = None
        self._rate: Vector = (0.0, 0.0, 0.0)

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
        """They average to the true mean rate over their span, which the plant's integral of the rate gives."""
        truth = self.world.plant_now().truth()
        span_s, age_s = count * _FRAME_US / 1e6, last_age_us / 1e6
        p, q, r = rate = transform(self._counts_per_rad_s, truth.rate_rad_s)
        x, y, z = transform(self._counts_per_rad_s, truth.turned_rad)
        x, y, z = x - p * age_s, y - q * age_s, z - r * age_s
        if self._angle is None:
            self._angle, self._rate = (x - p * span_s, y - q * span_s, z - r * span_s), rate
        (x0, y0, z0), (p0, q0, r0) = self._angle, self._rate
        self._angle, self._rate = (x, y, z), rate
        gain = self.gain
        if self.stuck:
            step, sigma = (0.0, 0.0, 0.0), 0.0
        else:
            a, b, c = self._bias_after(span_s)
            self._mean = (
                gain * ((x - x0) / span_s + a),
                gain * ((y - y0) / span_s + b),
                gain * ((z - z0) / span_s + c),
            )
            step, sigma = (
                (gain * (p - p0) / count, gain * (q - q0) / count, gain * (r - r0) / count),
                gain * self._sigma,
            )
        count = min(count, _MOST_FRAMES)
        if len(self._noise) < count:
            self._noise = self.rng.standard_normal((_NOISE_BLOCK, 3))
        noise, self._noise = self._noise[:count], self._noise[count:]
        if self.spike_due and self.take_spike():
            noise[0] = self.rng.uniform(-0.9, 0.9, 3) * _RANGE_COUNTS / (sigma or 1.0)
            sigma = sigma or 1.0
        return rate_datagrams(self._frames_sent, self._mean, step, noise, sigma).tobytes()

    def _bias_after(self, span_s: float) -> Vector:
        """A constant plus a first-order Gauss-Markov wander."""
        kept = math.exp(-span_s / _BIAS_CORRELATION_S)
        fresh = self._drift_sigma * math.sqrt(1 - kept * kept)
        (x, y, z), (a, b, c) = self._drift, next(self._drift_noise)
        x, y, z = self._drift = (kept * x + fresh * a, kept * y + fresh * b, kept * z + fresh * c)
        return (self._bias[0] + x, self._bias[1] + y, self._bias[2] + z)
