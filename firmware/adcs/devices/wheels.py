"""The wheels as a set: their momentum, their speed references, and whether each one follows its reference."""

from adcs.craft import RAD_S_PER_RPM, Craft
from adcs.devices import WHEELS
from adcs.devices.device import Device
from adcs.maths import Vector, clamp, dot
from adcs.params import Parameters
from adcs.state import State, Status

_TOLERANCE_RPM = 30.0  # between reference and speed, beyond the speed loop's lag
_PROBATION_STEP_RPM = 60.0  # an isolated wheel must follow this step to be restored
_PROBATION_S = 30.0  # for which that step may disturb the body
_NULL_SPACE_PER_S = 0.005  # decay rate of the speeds in a redundant set that cancel each other
_LEAST_FRICTION = 0.01  # as a share of the motor's torque; it bounds how long an isolated wheel coasts
_LAG_DECAY = 0.35  # the lag allowance decays this much slower than the speed loop's own error, as a margin
_WIND_UP_LAGS = 1.5  # the reference leads the speed by at most this many lags at full torque


class Wheel:
    def __init__(self, device: Device) -> None:
        self.device, self.name = device, device.name
        self.rpm: float | None = None  # None while it is not read
        self.reference_rpm = 0.0
        self.lag_allowance_rpm = 0.0  # how far the speed loop may still be behind its recent steps
        # The last speed that followed the reference, then up to two that did not. None after a gap, or a third.
        self.outliers: tuple[float, ...] | None = ()


class Wheels:
    tolerance_rpm = _TOLERANCE_RPM

    def __init__(self, params: Parameters, devices: dict[str, Device], status: Status) -> None:
        self._params, self._lost, self._reversed = params, status.lost, status.reversed
        self._all = [Wheel(devices[name]) for name in WHEELS]
        self.working: list[Wheel] = []
        self.coasting_s = 0.0  # for which a wheel outside the working set may still be passing momentum to the body

    def configure(self) -> None:
        self.N_m_s_per_rpm = self._params.wheel_inertia_kg_m2 * RAD_S_PER_RPM
        self.max_rpm_s = self._params.wheel_max_torque_N_m / self.N_m_s_per_rpm

    def sense(self, state: State, uptime_s: int) -> bool:
        """Reads every wheel. True if the working set has changed."""
        if self.coasting_s:
            self.coasting_s = max(self.coasting_s - state.dt_s, 0.0)
        lag_decay = max(1 - _LAG_DECAY * state.dt_s / (self._params.wheel_lag_s + 0.1), 0.0)
        changed = False
        for index, wheel in enumerate(self._all):
            device, isolated = wheel.device, wheel.name in self._lost
            if device.ready(True, uptime_s):
                try:
                    self._read(wheel, isolated, lag_decay)
                except OSError as error:
                    device.no_answer(error)
            if wheel.rpm is not None and not device.running:
                wheel.outliers = None
                if isolated or not getattr(self._params, device.enable_parameter):
                    self.coasting_s = max(self.coasting_s, abs(wheel.rpm) / (_LEAST_FRICTION * self.max_rpm_s))
                    wheel.rpm = None
            state.wheel_rpm[index] = wheel.rpm
            changed = changed or (wheel.rpm is not None and not isolated) != (wheel in self.working)
        if changed:
            self.working = [wheel for wheel in self._all if wheel.rpm is not None and wheel.name not in self._lost]
        return changed

    def _read(self, wheel: Wheel, on_probation: bool, lag_decay: float) -> None:
        device, rpm = wheel.device, wheel.device.driver.read_rpm()
        rpm = -rpm if wheel.name in self._reversed else rpm
        if wheel.rpm is None:
            wheel.rpm = wheel.reference_rpm = rpm  # It is taken over at the speed that it has.
            if on_probation:
                wheel.lag_allowance_rpm, self.coasting_s = _PROBATION_STEP_RPM, max(self.coasting_s, _PROBATION_S)
                self._command(wheel, rpm - _PROBATION_STEP_RPM if rpm > 0 else rpm + _PROBATION_STEP_RPM)
            return
        if abs(wheel.reference_rpm - rpm) <= wheel.lag_allowance_rpm + _TOLERANCE_RPM:
            wheel.rpm, wheel.outliers = rpm, ()
            if not on_probation or wheel.lag_allowance_rpm < 0.5 * _TOLERANCE_RPM:
                device.report_pass()
        else:
            device.report_fail("does not follow its reference")
            if wheel.outliers == ():  # One outlier may be a spike, which the filters must not see.
                wheel.outliers = (wheel.rpm, rpm)
            else:
                wheel.rpm = rpm
                wheel.outliers = wheel.outliers + (rpm,) if wheel.outliers and len(wheel.outliers) == 2 else None
        wheel.lag_allowance_rpm *= lag_decay

    def take_over_reversed(self, wheel: Wheel, state: State) -> None:
        """After a change of its sign, the wheel is held at the speed that it has."""
        wheel.rpm = wheel.reference_rpm = -(wheel.rpm or 0.0)
        wheel.lag_allowance_rpm += self.max_rpm_s * (state.dt_s + self._params.wheel_lag_s)
        wheel.outliers = ()

    def momentum_N_m_s(self, craft: Craft, of_references: bool = False) -> Vector:
        x = y = z = 0.0
        for wheel, (a, b, c) in zip(self.working, craft.wheel_axes):
            rpm = wheel.reference_rpm if of_references else wheel.rpm or 0.0
            x, y, z = x + a * rpm if a else x, y + b * rpm if b else y, z + c * rpm if c else z
        return (x * self.N_m_s_per_rpm, y * self.N_m_s_per_rpm, z * self.N_m_s_per_rpm)

    def apply(self, craft: Craft, torque_N_m: Vector, period_s: float) -> None:
        """Steps the references so that the body feels `torque_N_m`, or as much of it as the motors allow."""
        params, per_rpm = self._params, self.N_m_s_per_rpm
        rpm_per_N_m = -period_s / per_rpm
        steps = [dot(share, torque_N_m) * rpm_per_N_m for share in craft.wheel_shares]
        if len(steps) + len(craft.wheelless_axes) > 3:
            total = self.momentum_N_m_s(craft, True)
            for i, wheel in enumerate(self.working):
                null_space_rpm = wheel.reference_rpm - dot(craft.wheel_shares[i], total) / per_rpm
                steps[i] -= null_space_rpm * _NULL_SPACE_PER_S * period_s
        largest = self.max_rpm_s * period_s
        shrink = largest / max([largest] + [abs(step) for step in steps])
        lead_rpm = _WIND_UP_LAGS * self.max_rpm_s * (params.wheel_lag_s + period_s) + 2 * _TOLERANCE_RPM
        for wheel, step in zip(self.working, steps):
            rpm = wheel.rpm or 0.0
            reference = clamp(rpm + clamp(wheel.reference_rpm + step * shrink - rpm, lead_rpm), params.wheel_max_rpm)
            wheel.lag_allowance_rpm += abs(reference - wheel.reference_rpm)
            self._command(wheel, reference)

    def _command(self, wheel: Wheel, rpm: float) -> None:
        wheel.reference_rpm = rpm
        if wheel.device.running:
            try:
                wheel.device.driver.set_rpm(-rpm if wheel.name in self._reversed else rpm)
            except OSError as error:
                wheel.device.no_answer(error)
