"""The sensors: read when the mode wants them, and turned into measurements in body axes."""

from math import radians
from time import ticks_diff

from adcs.devices import SENSORS
from adcs.devices.device import Device
from adcs.estimation.calibration import Calibration
from adcs.estimation.field_rate import RATE_SCALE, FieldRate
from adcs.maths import NO_ROTATION, add, apply, conjugate, multiply, rotate, rows, scale
from adcs.params import Parameters
from adcs.state import Measurement, State

# Drivers declare their noise in uT, in degrees per root hour, or in degrees.
_NOISE_TO_SI = {"field": 1e-6, "rate": radians(1 / 60), "sun": radians(1), "nadir": radians(1), "attitude": radians(1)}
# Unless 0, these replace the driver's figure.
_NOISE_PARAMETERS = {
    "gyro": "gyro_noise_deg_sqrt_h",
    "sun_sensor": "sun_sensor_noise_deg",
    "nadir_sensor": "nadir_sensor_noise_deg",
}


class Sensors:
    def __init__(self, params: Parameters, devices: dict[str, Device]) -> None:
        self._params, self._devices = params, devices
        self._last_readings: dict[str, tuple] = {}
        self._calibration: tuple = ()
        self._coarse_sun: tuple | None = None
        for name in SENSORS[1:]:  # Once the filters have run, the heap may have no large block left for a driver.
            devices[name].open_early()

    def configure(self, state: State) -> bool:
        """After a change of parameters. True if the magnetometer's calibration has changed."""
        self._field = Measurement("magnetometer", "field")
        others = [self._devices[name] for name in SENSORS[1:]]
        self._others = [(each, Measurement(each.name, each.kind), each.name + "_mounting") for each in others]
        before, self._calibration = self._calibration, (rows(self._params.mag_matrix), self._params.mag_offset_uT)
        state.field_steps += self._calibration != before
        return self._calibration != before

    def sense_field(self, state: State, field: FieldRate, learnt: Calibration) -> None:
        """Calibrates the sample that B-dot has taken this cycle."""
        (matrix, offset_uT), uT_per_count = self._calibration, 100 / field.counts_per_100uT
        state.reading_uT = scale(field.last, uT_per_count)  # type: ignore[arg-type]
        state.uncorrected_T = scale(add(apply(matrix, state.reading_uT), offset_uT), 1e-6)
        self._field.value = learnt.field_T(state.uncorrected_T)
        state.field_rate_T_s = scale(apply(matrix, field.rate), uT_per_count * 1e-6 / RATE_SCALE)  # type: ignore[arg-type]
        self._add(self._field, state)

    def sense_others(self, state: State, wanted: tuple[str, ...], sample_ms: int, uptime_s: int) -> None:
        """`wanted` holds kinds of sensor, or their names."""
        state.gyro_rad_s = state.sun = state.nadir = state.star = state.light = state.gyro_temperature_C = None
        for device, measurement, mounting in self._others:
            ready = device.ready(device.kind in wanted or device.name in wanted, uptime_s)
            reading = ready and (
                self._read_light(device, state) if device.name == "light_sensors" else self._read(device)
            )
            if not reading:
                continue
            to_body, kind = getattr(self._params, mounting, NO_ROTATION), device.kind
            self._add(measurement, state)
            if kind == "rate":
                state.gyro_rad_s = measurement.value = rotate(to_body, reading)
                state.gyro_temperature_C = getattr(device.driver, "temperature_C", None)
                continue
            measurement.age_s = ticks_diff(sample_ms, device.driver.captured_ms) / 1000
            if kind == "attitude":
                measurement.value = reading if to_body == NO_ROTATION else multiply(reading, conjugate(to_body))
            else:
                measurement.value = rotate(to_body, reading)
            if kind != "sun" or not state.sun:  # The camera comes first, and is better than the light sensors.
                setattr(state, "star" if kind == "attitude" else kind, (measurement.value, measurement.age_s))
        state.light_wanted = True  # unless the attitude filter says not

    def _add(self, measurement: Measurement, state: State) -> None:
        if not measurement.noise:
            name = _NOISE_PARAMETERS.get(measurement.device)
            noise = (name and self._params.get(name)) or self._devices[measurement.device].driver.noise
            noise, to_si = self._params.get(noise) if isinstance(noise, str) else noise, _NOISE_TO_SI[measurement.kind]
            measurement.noise = [sigma * to_si for sigma in noise] if isinstance(noise, tuple) else noise * to_si
        state.measurements.append(measurement)

    def _read_light(self, device: Device, state: State) -> tuple | None:
        """The array's coarse Sun. Its age grows in the cycles that keep the last readings."""
        if state.light_wanted:
            self._last_readings.pop(device.name, None)  # With one sensor lit, the direction is its normal every time.
            # While the filter accepts each sensor's light, nothing needs the coarse direction.
            sound = state.gate_results.get(device.name) and not (device.fail_count or device.name in state.lost)
            self._coarse_sun = self._read(device, not sound)
        if device.running:
            state.light, state.light_exponent = device.driver.light, device.driver.exponent
            device.report_left_out(device.driver.degraded(state.light_outliers))
        return self._coarse_sun

    def _read(self, device: Device, *arguments: bool) -> tuple | None:
        try:
            reading = device.driver.read(*arguments)
        except OSError as error:
            device.no_answer(error)
            return None
        if reading is None:
            # A finished capture with nothing in view shows that a sensor answers. Being busy shows nothing.
            if getattr(device.driver, "nothing_in_view", False) and device.unresponsive:
                device.report_pass()
            return None
        if reading == self._last_readings.get(device.name):
            device.report_fail("frozen")
            return None
        self._last_readings[device.name] = reading
        return reading

    def retry_isolated(self) -> None:
        for device, _, _ in self._others:
            device.retry_s = 0

    def report_gate_results(self, state: State) -> None:
        """A reading that the attitude filter has not checked counts as a pass."""
        for measurement in state.measurements:
            if measurement is self._field:
                continue  # B-dot needs the magnetometer, whatever the filter makes of it.
            if state.gate_results.get(measurement.device, True):
                self._devices[measurement.device].report_pass()
            else:
                self._devices[measurement.device].report_fail("disagrees with the other sensors")
