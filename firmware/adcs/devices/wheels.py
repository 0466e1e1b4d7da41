"""The wheels as a set: their momentum, their speed references, and whether each one follows its reference."""

from adcs.craft import RAD_S_PER_RPM
from adcs.fdir import limits
from adcs.maths import clamp, dot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.craft import Craft
    from adcs.fdir.device import Device
    from adcs.maths import Vector
    from adcs.params import Parameters

_NULL_BLEED_PER_S = 0.005  # of the speeds in a redundant set that cancel each other
_LEAST_FRICTION = 0.01  # share of the motor's torque, which bounds how long a lost wheel coasts
_TRIAL_S = 30.0


class Wheel:
    def __init__(self, device: "Device") -> None:
        self.device = device
        self.parameter = device.name + "_enabled"
        self.sign = 1  # -1 once it is known to turn against both its command and its report
        self.rpm: float | None = None
        self.reference_rpm = 0.0
        self.outlier_rpm = 0.0  # the last reading that was held back
        self.lag_allowance_rpm = 0.0  # how far the speed loop may fairly be behind, after the recent steps


class Wheels:
    def __init__(
        self, params: "Parameters", devices: "list[Device]", lost: "set[str]", event: "Callable[[str, str], None]"
    ) -> None:
        self._params, self._lost, self._event = params, lost, event
        self.coasting_s = 0.0  # for which a wheel that left the set may still be handing its momentum to the body
        self.all = [Wheel(device) for device in devices]
        self.working: list[Wheel] = []

    def names(self) -> "tuple[str, ...]":
        return tuple(wheel.device.name for wheel in self.working)

    def sense(self, dt_s: float, uptime_s: int) -> bool:
        """Read every wheel. True if the working set has changed."""
        params = self._params
        self._rpm_s = params.wheel_max_torque_N_m / (params.wheel_inertia_kg_m2 * RAD_S_PER_RPM)
        changed = False
        if self.coasting_s:
            self.coasting_s = max(self.coasting_s - dt_s, 0.0)
        for wheel in self.all:
            device, enabled = wheel.device, getattr(params, wheel.parameter)
            if device.ready(enabled, True, uptime_s):
                try:
                    self._judge(wheel, wheel.sign * device.driver.read_rpm(), dt_s)
                except OSError as error:
                    device.no_answer(error)
            lost = device.name in self._lost
            if wheel.rpm is not None and (not enabled or (lost and not device.running)):
                self.coasting_s = max(self.coasting_s, abs(wheel.rpm) / (_LEAST_FRICTION * self._rpm_s))
                wheel.rpm = None
            changed = changed or (wheel.rpm is not None and not lost) != (wheel in self.working)
        if changed:
            self.working = [w for w in self.all if w.rpm is not None and w.device.name not in self._lost]
        return changed

    def _judge(self, wheel: Wheel, rpm: float, dt_s: float) -> None:
        device = wheel.device
        on_probation = device.name in self._lost
        if wheel.rpm is None:
            wheel.rpm = wheel.reference_rpm = rpm  # taken over as it spins
            if on_probation:
                wheel.reference_rpm += -limits.WHEEL_TRIAL_RPM if rpm > 0 else limits.WHEEL_TRIAL_RPM
                wheel.lag_allowance_rpm = limits.WHEEL_TRIAL_RPM
                self.coasting_s = max(self.coasting_s, _TRIAL_S)
                device.driver.set_rpm(wheel.sign * wheel.reference_rpm)
            return
        tolerance_rpm = limits.WHEEL_SLACK_RPM
        if abs(wheel.reference_rpm - rpm) <= wheel.lag_allowance_rpm + tolerance_rpm:
            if not on_probation or wheel.lag_allowance_rpm < 0.5 * tolerance_rpm:
                device.report_pass()
        elif not device.fail_count:  # One odd reading may be a spike, which the filters must not see.
            wheel.outlier_rpm, rpm = rpm, wheel.rpm
            device.report_fail("does not follow its reference")
        elif (
            wheel.outlier_rpm * wheel.rpm < -tolerance_rpm * abs(wheel.rpm)
            and abs(wheel.outlier_rpm) < abs(wheel.rpm) + tolerance_rpm
        ):
            wheel.outlier_rpm, rpm = 0.0, -rpm  # No rotor changes its direction at once, so its report has.
            self._change_sign(wheel)
            wheel.lag_allowance_rpm += abs(wheel.reference_rpm - rpm) + self._rpm_s * (dt_s + self._params.wheel_lag_s)
        else:
            wheel.outlier_rpm = 0.0
            device.report_fail("does not follow its reference")
        wheel.rpm = rpm
        wheel.lag_allowance_rpm *= max(1 - 0.35 * dt_s / (self._params.wheel_lag_s + 0.1), 0.0)

    def reverse(self, wheel: Wheel) -> None:
        """It has been turning the other way all along. It keeps its speed, and is flown with the sign changed."""
        wheel.rpm = wheel.reference_rpm = -(wheel.rpm or 0.0)
        self._change_sign(wheel)

    def _change_sign(self, wheel: Wheel) -> None:
        wheel.sign = -wheel.sign
        self._event("polarity", "%s: %+d" % (wheel.device.name, wheel.sign))

    def momentum_N_m_s(self, craft: "Craft", of_references: bool = False) -> "Vector":
        x = y = z = 0.0
        for wheel, (a, b, c) in zip(self.working, craft.wheel_axes):
            rpm = wheel.reference_rpm if of_references else wheel.rpm or 0.0
            x, y, z = x + a * rpm if a else x, y + b * rpm if b else y, z + c * rpm if c else z
        per_rpm = self._params.wheel_inertia_kg_m2 * RAD_S_PER_RPM
        return (x * per_rpm, y * per_rpm, z * per_rpm)

    def apply(self, craft: "Craft", torque_N_m: "Vector", period_s: float) -> None:
        """Step the references so that the body feels `torque_N_m`, or as much of it as the motors allow."""
        params = self._params
        per_rpm = params.wheel_inertia_kg_m2 * RAD_S_PER_RPM
        steps = [-dot(share, torque_N_m) * period_s / per_rpm for share in craft.wheel_shares]
        if len(steps) + len(craft.wheelless_axes) > 3:
            total = self.momentum_N_m_s(craft, True)
            for i, wheel in enumerate(self.working):
                null_space_rpm = wheel.reference_rpm - dot(craft.wheel_shares[i], total) / per_rpm
                steps[i] -= null_space_rpm * _NULL_BLEED_PER_S * period_s
        most = self._rpm_s * period_s
        shrink = most / max([most] + [abs(step) for step in steps])
        windup_rpm = 1.5 * self._rpm_s * (params.wheel_lag_s + period_s) + 2 * limits.WHEEL_SLACK_RPM
        for wheel, step in zip(self.working, steps):
            rpm = wheel.rpm or 0.0
            reference = clamp(rpm + clamp(wheel.reference_rpm + step * shrink - rpm, windup_rpm), params.wheel_max_rpm)
            wheel.lag_allowance_rpm += abs(reference - wheel.reference_rpm)
            wheel.reference_rpm = reference
            if wheel.device.running:
                try:
                    wheel.device.driver.set_rpm(wheel.sign * reference)
                except OSError as error:
                    wheel.device.no_answer(error)
