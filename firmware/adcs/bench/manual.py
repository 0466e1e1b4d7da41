"""The parts worked by hand, while nothing flies. Readings are in body axes."""

from math import degrees
from time import sleep_ms

from adcs import Any, Callable
from adcs.devices import WHEELS
from adcs.devices.coils import Coil
from adcs.devices.hardware import Hardware
from adcs.maths import NO_ROTATION, Vector, add, apply, conjugate, multiply, rotate, rows, scale
from adcs.params import Parameters

_POLL_MS = 250
_POLLS = 14  # outlasts each driver's own time-out, so that a hung part shows as one
_SAMPLE_MS = 100
_SUPPLY_RISE_MS = 1000  # as PROVES's own software waits after it powers a face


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
        reading = self._with_first_reading(device, lambda driver, reading: reading)
        to_body = getattr(self.params, device + "_mounting", NO_ROTATION)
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

    def built_in_test(self, device: str) -> str:
        """What the sensor's `self_test` says, if its driver has one. That raises ValueError for a failure."""

        def test(driver: Any, reading: object = None) -> str:
            return driver.self_test() if hasattr(driver, "self_test") else ""

        return test(self._started(device)) if device == "magnetometer" else self._with_first_reading(device, test)

    def coils(self, axis: int) -> list[Coil]:
        """Those of that axis. Their drivers have been started, unless they do not answer."""
        coils = self._hardware.coils
        coils.configure(self.params)
        coils.start()
        if not all(coil.running for coil in coils.axes[axis]):
            sleep_ms(_SUPPLY_RISE_MS)
            coils.start()
        return coils.axes[axis]

    def pulse(
        self, axis: int, direction: int, duration_ms: int, at_end: "Callable[[], Any]" = bool, only: Coil | None = None
    ) -> Any:
        """Makes a dipole of that sign, and returns what `at_end` gives just before the coils go off."""
        coils, timer = [only] if only else self.coils(axis), self._hardware.timers[axis]
        try:
            # The timer is for a second Ctrl-C, which could cut the clean-up short.
            timer.start(duration_ms + _SAMPLE_MS, lambda _: self._hardware.coils.off())
            for coil in coils:
                coil.set(direction if self.params.coil_dipole_A_m2[axis] > 0 else -direction)
            if not any(coil.running for coil in coils):
                raise OSError("from its driver")
            sleep_ms(duration_ms)
            return at_end()
        finally:
            self._hardware.coils.off()
            timer.stop()
            sleep_ms(self.params.settle_ms)

    def _started(self, device: str) -> Any:
        driver = self._hardware.open(device)
        self._hardware.clear_i2c()  # Ctrl-C or a reset may have cut a transfer short.
        driver.start()
        return driver

    def _with_first_reading(self, device: str, use: "Callable[[Any, Any], Any]") -> Any:
        """Calls `use(driver, reading)` while the part still runs. The reading is None if none has come."""
        driver, reading = self._started(device), None
        try:
            for _ in range(_POLLS):
                sleep_ms(_POLL_MS)
                reading = driver.read()
                if reading is not None:
                    break
            return use(driver, reading)
        finally:
            driver.stop()
