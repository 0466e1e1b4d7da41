"""The floor under everything else: magnetometer to coil duties in integers, with no ulab, orbit, time or file."""

from micropython import const

from adcs.control.bdot import Bdot
from adcs.devices import FULL_DUTY
from adcs.estimation.field_rate import RATE_SCALE, FieldRate
from adcs.fdir import limits
from adcs.fdir.coils import CoilHealth
from adcs.fdir.device import Device
from adcs.fdir.spin_up import SpinUpMonitor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.devices.hardware import Hardware
    from adcs.params import Parameters

# The field's turn between samples, in rad² x 4096. B-dot pushes the wrong way from about 90°.
_LENGTHEN_BELOW = const(190)  # 12°
_SHORTEN_ABOVE = const(1120)  # 30°
_UNDERSAMPLED_ABOVE = const(4096)  # 60°
# A nutation's phase in microradians: over the cycle and the filter together, and the most allowed over a cycle.
_QUICK_NUTATION = const(1500000)
_NUTATION_PER_CYCLE = const(600000)
_SHORTEST_PERIOD_MS = const(100)
_WARY_PERIOD_MS = const(1000)  # at first, and in trouble: on a longer one a fast tumble could pass for a slow one


class Detumbler:
    def __init__(
        self, hardware: "Hardware", params: "Parameters", lost: "set[str]", event: "Callable[[str, str], None]"
    ) -> None:
        self._params, self._event = params, event
        self.magnetometer = Device("magnetometer", hardware, lost, event)
        self.coils = CoilHealth(params, lost, event)
        self.spin = SpinUpMonitor(params, self.coils)
        self.field: FieldRate | None = None
        self.fresh = False  # this cycle's sample is good
        self.rejected = 0
        self._halvings = 0
        self.cap_period()
        self._last_counts = [0, 0, 0]
        self._repeats = 0
        self._reversed = False
        self._part = (params.magnetometer_part, params.mag_cycle_count)

    def configure(self) -> None:
        """After a change of parameters."""
        part = (self._params.magnetometer_part, self._params.mag_cycle_count)
        if part != self._part:
            self._part = part
            self.magnetometer.stop()
            self.magnetometer.driver = None
        self.field = None
        self.coils.refresh()
        self.spin.configure()

    def cap_period(self, longest_ms: int = _WARY_PERIOD_MS) -> None:
        """Keeps this cycle short."""
        while self._params.period_ms >> self._halvings > max(longest_ms, _SHORTEST_PERIOD_MS):
            self._halvings += 1
        self.period_ms = max(self._params.period_ms >> self._halvings, _SHORTEST_PERIOD_MS)

    def adapt_to_nutation(self, nutation_mrad_s: int) -> bool:
        """B-dot that lags a nutation pumps it. True if this one is so quick that it takes a short, unfiltered cycle."""
        params = self._params
        filter_ms = round(params.bdot_filter_s * 1000)
        quick = nutation_mrad_s > _QUICK_NUTATION // (params.period_ms + filter_ms)
        if quick:
            self.cap_period(_NUTATION_PER_CYCLE // nutation_mrad_s)
        if self.field:
            self.field.filter_ms = 0 if quick else filter_ms
        return quick

    def sense(self, elapsed_ms: int, uptime_s: int) -> None:
        device = self.magnetometer
        self.fresh = False
        if device.ready(self._params.magnetometer_enabled, True, uptime_s):
            try:
                device.driver.read()
            except OSError as error:
                device.no_answer(error)
            else:
                self._accept(device.driver.counts, elapsed_ms)
                elapsed_ms = 0
        if self.field and elapsed_ms:
            self.field.skip(elapsed_ms)
        self._adapt_period()

    def _accept(self, counts: "list[int]", elapsed_ms: int) -> None:
        field, last = self.field or self._build(), self._last_counts
        if self._reversed:
            counts[0], counts[1], counts[2] = -counts[0], -counts[1], -counts[2]
        self._repeats = min(self._repeats + 1, self._frozen_repeats) if counts == last else 0
        last[0], last[1], last[2] = counts
        if self._repeats >= self._frozen_repeats:
            field.skip(elapsed_ms)
            self.magnetometer.report_fail("frozen")
        elif not field.update(counts, elapsed_ms):
            self.rejected += 1
            self.magnetometer.report_fail("implausible field")
        elif field.inverted:
            self._change_sign()
        else:
            self.fresh = True
            self.magnetometer.report_pass()

    def _build(self) -> FieldRate:
        params, per_100uT = self._params, self.magnetometer.driver.counts_per_100uT
        self.bdot = Bdot(params, 100e-6 / per_100uT / RATE_SCALE, FULL_DUTY)
        self._bdot_on_all = Bdot(params, 100e-6 / per_100uT / RATE_SCALE, FULL_DUTY, "xyz")
        quiet = params.mag_noise_uT * per_100uT < 100
        self._frozen_repeats = limits.QUIET_FROZEN_S * 1000 // params.period_ms if quiet else limits.FROZEN_REPEATS
        self.field = FieldRate(params, per_100uT)
        return self.field

    def reverse_magnetometer(self) -> None:
        """It has been so all along, and may have been made up for by reversing every coil."""
        self._change_sign()
        self.spin.reset()
        for axis in range(3):
            self.coils.set_status(axis, 1)

    def _change_sign(self) -> None:
        self._reversed, self.field = not self._reversed, None
        self._event("polarity", "magnetometer: %+d" % (-1 if self._reversed else 1))

    def _adapt_period(self) -> None:
        field = self.field
        if field and self.fresh and 0 < field.interval_ms < 2 * self.period_ms:
            if field.step_angle_squared > _SHORTEN_ABOVE and self.period_ms > _SHORTEST_PERIOD_MS:
                self._halvings += 1
            elif field.step_angle_squared < _LENGTHEN_BELOW and self._halvings:
                self._halvings -= 1
        self.period_ms = max(self._params.period_ms >> self._halvings, _SHORTEST_PERIOD_MS)

    def damp(self, duty: "list[int]") -> None:
        """Adds B-dot to `duty`, if the sample is usable."""
        field = self.field
        if field and self.fresh and field.interval_ms and field.step_angle_squared < _UNDERSAMPLED_ABOVE:
            (self._bdot_on_all if self.coils.degraded() else self.bdot).update(field.rate, self.coils.signs, duty)

    def watch_spin(self) -> None:
        """By the field's turn, for want of a filter."""
        field = self.field
        if field and self.fresh and field.interval_ms:
            interval_ms = field.interval_ms
            per_s = min(min(field.step_angle_squared, 1 << 16) * 1000 // interval_ms, 1 << 20)
            self.spin.update(per_s * 1000 // interval_ms, interval_ms, False)
