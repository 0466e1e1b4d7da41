"""An array of light sensors, which the rest of the firmware uses as one coarse Sun sensor."""

from time import ticks_ms

from adcs import Any
from adcs.estimation.coarse_sun import DARK, sun_direction
from adcs.maths import Vector
from adcs.params import LIGHT_SENSORS, Parameters

_PERSISTENCE = 5  # failures in a row, after which a sensor that is left out is also reported
_FROZEN_REPEATS = 2  # of a lit sensor's reading; its noise is many counts


class LightSensor:
    def __init__(self, driver: Any, number: int) -> None:
        self.driver, self.number, self.normal_parameter = driver, number, "light_%d_normal" % number
        self.running = self.clipped = False
        self.failure = ""  # why its last reading was left out, unless it was clipped or had only just started
        self.failures = 0  # in a row
        self._last, self._repeats = 0.0, 0

    def read(self) -> float | None:
        """Its light as a share of full Sun, before the calibration curve. None if it is left out."""
        self.clipped, self.failure = False, ""
        try:
            if not self.running:
                self.driver.start()
                self.running = True
                return None  # Its first integration has only begun.
            light = self.driver.read()
        except OSError as error:
            self.running, self.failure = False, "no answer (%s)" % error
            return None
        if light is None:
            self.clipped = True
            return None
        self._repeats = self._repeats + 1 if light == self._last and light > DARK else 0
        self._last = light
        if self._repeats >= _FROZEN_REPEATS:
            self.failure = "frozen"
            return None
        return light


class LightSensors:
    kinds, noise = ("sun",), 10.0  # mostly albedo, which only the attitude filter's model of each sensor allows for

    def __init__(self, drivers: list, params: Parameters) -> None:
        self._all = [LightSensor(driver, number) for number, driver in enumerate(drivers[:LIGHT_SENSORS])]
        self._params = params
        self.light: list[float | None] = [None] * LIGHT_SENSORS  # each one's share of full Sun; None if left out
        self.nothing_in_view = False
        self.exponent = drivers[0].exponent

    def degraded(self, outliers: list[int]) -> str:
        """Names those sensors, and the ones that keep failing."""
        left_out = [each for each in self._all if each.failures >= _PERSISTENCE or each.number in outliers]
        return ", ".join([str(each.number) for each in left_out])

    def fitted(self) -> list[LightSensor]:
        return [sensor for sensor in self._all if any(getattr(self._params, sensor.normal_parameter))]

    def start(self) -> None:
        """Each sensor is started when it is read, so that one that fails costs no other."""

    def stop(self) -> None:
        for sensor in self._all:
            if sensor.running:
                sensor.running = False
                try:
                    sensor.driver.stop()
                except OSError:
                    pass

    def read(self, solve: bool = True) -> Vector | None:
        """Fills `light`, and may `solve` for the Sun's direction in body axes, if the sensors show it.

        Raises OSError if none of them answers.
        """
        self.captured_ms, self.light = ticks_ms(), [None] * LIGHT_SENSORS
        sensors, cosines = self.fitted(), []
        a, b, c, d = self._params.light_sensor_curve
        for sensor in sensors:
            light = sensor.read()
            sensor.failures = sensor.failures + 1 if sensor.failure else 0
            if light is not None:
                light = light * (a + light * (b + light * (c + light * d))) if b or c or d else light * a
                light = self.light[sensor.number] = max(light, 0.0)
            if light is not None and solve:
                cosines.append((getattr(self._params, sensor.normal_parameter), light ** (1 / sensor.driver.exponent)))
        if not any(sensor.running for sensor in sensors):
            raise OSError("from any light sensor")
        sun = sun_direction(cosines, any(sensor.clipped for sensor in sensors)) if solve else None
        self.nothing_in_view = bool(cosines) and not sun
        return sun

    def self_test(self) -> str:
        """Call `read` twice first."""
        failures = ["sensor %d: %s" % (each.number, each.failure) for each in self.fitted() if each.failure]
        if failures:
            raise ValueError("; ".join(failures))
        light = [self.light[each.number] for each in self.fitted()]
        return "light " + " ".join("clipped" if share is None else "%.2f" % share for share in light)
