"""The parts worked by hand, while nothing flies. Readings are in body axes."""

from math import degrees
from time import sleep_ms

from machine import Timer

from adcs import Any, Callable
from adcs.devices import WHEELS
from adcs.devices.hardware import Hardware
from adcs.maths import Vector, add, apply, conjugate, multiply, rotate, rows, scale
from adcs.params import Parameters

_POLL_MS = 250
_POLLS = 14  # outlasts each driver's own time-out, so that a hung part shows as one
_SAMPLE_MS = 100


class Manual:
    def __init__(self, hardware: Hardware, params: Parameters) -> None:
        self._hardware = hardware
        self.params = params

    def read(self, device: str) -> Any:
        """uT, deg/s, a unit vector, body to GCRS, or rpm. None if a healthy part has nothing to report."""
        if device == "magnetometer":
            return add(apply(rows(self.params.mag_matrix), self.uncalibrated_uT()), self.params.mag_offset_uT)
        if device in WHEELS:
            return self._started(device).read_rpm()
        reading = self._first_reading(device)
        to_body = self.params.get(device + "_mounting")
        if reading is None:
            return None
        if device == "star_tracker":
            return multiply(reading, conjugate(to_body))
        return scale(rotate(to_body, reading), degrees(1) if device == "gyro" else 1)

    def uncalibrated_uT(self) -> Vector:
        """The magnetometer in its own axes, before `mag_matrix` and `mag_offset_uT`."""
        driver = self._started("magnetometer")
        driver.read()
        return scale(driver.counts, 100 / driver.counts_per_100uT)

    def spin(self, wheel: str, rpm: float) -> None:
        self._started(wheel).set_rpm(rpm)

    def pulse(self, axis: int, direction: int, duration_ms: int, at_end: "Callable[[], Any]" = lambda: None) -> Any:
        """Makes a dipole of that sign, and returns what `at_end` gives just before the coil goes off."""
        coils, timer = self._hardware.coils, self._hardware.timers[axis]
        coils.configure(self.params)
        try:
            # The timer is for a second Ctrl-C, which could cut the clean-up short.
            timer.init(mode=Timer.ONE_SHOT, period=duration_ms + _SAMPLE_MS, callback=lambda _: coils.off())
            coils.set(axis, direction if self.params.coil_dipole_A_m2[axis] > 0 else -direction)
            sleep_ms(duration_ms)
            return at_end()
        finally:
            coils.off()
            timer.deinit()
            sleep_ms(self.params.settle_ms)

    def _started(self, device: str) -> Any:
        driver = self._hardware.open(device)
        self._hardware.clear_i2c()  # Ctrl-C or a reset may have cut a transfer short.
        driver.start()
        return driver

    def _first_reading(self, device: str) -> tuple | None:
        driver = self._started(device)
        try:
            for _ in range(_POLLS):
                sleep_ms(_POLL_MS)
                reading = driver.read()
                if reading is not None:
                    return reading
            return None
        finally:
            driver.stop()
