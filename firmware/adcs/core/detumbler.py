"""The B-dot floor: magnetometer counts to coil duties in integers, with no ulab, orbit, time or stored file."""

from micropython import const

from adcs.control.bdot import Bdot
from adcs.devices import COILS, FULL_DUTY
from adcs.devices.device import Device
from adcs.estimation.field_rate import RATE_SCALE, FieldRate
from adcs.fdir import limits
from adcs.fdir.responder import Responder
from adcs.fdir.sign_jump import sign_jumped
from adcs.fdir.spin_up import SpinUpMonitor
from adcs.params import Parameters
from adcs.state import Status

# The squared angle between field samples, in rad² x 4096. From about 90°, B-dot pushes the wrong way.
_LENGTHEN_BELOW = const(190)  # 12°
_SHORTEN_ABOVE = const(1120)  # 30°
_UNDERSAMPLED_ABOVE = const(4096)  # 60°
_NUTATION_LAG_URAD = const(1500000)  # a phase lag, of cycle and filter together, beyond which B-dot pumps a nutation
_NUTATION_STEP_URAD = const(600000)  # the phase of such a nutation that the shortened cycle may span
_SHORTEST_PERIOD_MS = const(100)  # leaves room to sample and settle
_CAPPED_PERIOD_MS = const(1000)  # on a longer cycle, a fast tumble could alias to a slow one


class Detumbler:
    def __init__(self, magnetometer: Device, params: Parameters, status: Status, responder: Responder) -> None:
        self.magnetometer, self._params, self._status, self._responder = magnetometer, params, status, responder
        self.field: FieldRate | None = None  # built once the driver has told its scale
        self.fresh = False  # this cycle's sample is usable
        self._spin_up = SpinUpMonitor(params, status.coil_signs)
        self._halvings = self._repeats = 0
        self._last_counts = [0, 0, 0]
        self._reversed = False
        self._part = (params.magnetometer_part, params.mag_cycle_count)
        self.cap_period()

    def configure(self) -> None:
        """After a change of parameters. The field's history is kept unless the magnetometer itself has changed."""
        part = (self._params.magnetometer_part, self._params.mag_cycle_count)
        if part != self._part:
            self._part, self.field, self.fresh = part, None, False
            self.magnetometer.stop()
            self.magnetometer.release()
        if self.field:
            self._configure_field(self.field)
        self._spin_up = SpinUpMonitor(self._params, self._status.coil_signs)

    def _configure_field(self, field: FieldRate) -> FieldRate:
        params = self._params
        tesla_s_per_rate = 100e-6 / field.counts_per_100uT / RATE_SCALE
        field.configure(params)
        self.bdot = Bdot(params, tesla_s_per_rate, FULL_DUTY)
        self._bdot_on_all_coils = Bdot(params, tesla_s_per_rate, FULL_DUTY, "xyz")
        quiet = params.mag_noise_uT * field.counts_per_100uT < 100
        self._frozen_repeats = limits.QUIET_FROZEN_S * 1000 // params.period_ms if quiet else limits.FROZEN_REPEATS
        return field

    def cap_period(self, longest_ms: int = _CAPPED_PERIOD_MS) -> None:
        """Shortens this cycle, if need be. `sense` lengthens it again step by step."""
        while self._params.period_ms >> self._halvings > max(longest_ms, _SHORTEST_PERIOD_MS):
            self._halvings += 1
        self.period_ms = max(self._params.period_ms >> self._halvings, _SHORTEST_PERIOD_MS)

    def adapt_to_nutation(self, nutation_mrad_s: int) -> bool:
        """Whether the nutation is so quick that B-dot needs a short, unfiltered cycle, which it then gets."""
        filter_ms = round(self._params.bdot_filter_s * 1000)
        quick = nutation_mrad_s > _NUTATION_LAG_URAD // (self._params.period_ms + filter_ms)
        if quick:
            self.cap_period(_NUTATION_STEP_URAD // nutation_mrad_s)
        if self.field:
            self.field.filter_ms = 0 if quick else filter_ms
        return quick

    def sense(self, elapsed_ms: int, uptime_s: int) -> None:
        device = self.magnetometer
        self.fresh = False
        if device.ready(True, uptime_s):
            try:
                device.driver.read()
            except OSError as error:
                device.no_answer(error)
        if device.running:
            self.field = self.field or self._configure_field(FieldRate(device.driver.counts_per_100uT))
            self._take_sample(self.field, device.driver.counts, elapsed_ms)
        else:
            self.skip(elapsed_ms)
        self.period_ms = max(self._params.period_ms >> self._halvings, _SHORTEST_PERIOD_MS)

    def skip(self, elapsed_ms: int) -> None:
        """Instead of `sense`, in a cycle without a sample."""
        self.fresh = False
        if self.field:
            self.field.skip(elapsed_ms)

    def _take_sample(self, field: FieldRate, counts: list[int], elapsed_ms: int) -> None:
        if self._reversed != ("magnetometer" in self._status.reversed):
            self._reversed = not self._reversed
            field.restart()
        if self._reversed:
            counts[0], counts[1], counts[2] = -counts[0], -counts[1], -counts[2]
        last = self._last_counts
        self._repeats = min(self._repeats + 1, self._frozen_repeats) if counts == last else 0
        if self._repeats >= self._frozen_repeats or not any(counts):  # A dead sensor may read zero.
            field.skip(elapsed_ms)
            self.magnetometer.report_fail("frozen")
        elif field.update(counts, elapsed_ms):
            self.fresh = True
            self.magnetometer.report_pass()
            if 0 < field.interval_ms < 2 * self.period_ms:
                self._adapt_period(field.step_angle_squared)
        else:
            self._status.rejected_samples += 1
            self.magnetometer.report_fail("implausible field")
            successive = field.outliers == field.missed == 2
            if successive and sign_jumped(field.last, last, counts, field.spike, field.reach()):
                self._responder.reverse("magnetometer")
        last[0], last[1], last[2] = counts

    def _adapt_period(self, step_angle_squared: int) -> None:
        if step_angle_squared > _SHORTEN_ABOVE and self.period_ms > _SHORTEST_PERIOD_MS:
            self._halvings += 1
        elif step_angle_squared < _LENGTHEN_BELOW and self._halvings:
            self._halvings -= 1

    def damp(self, duty: list[int]) -> None:
        """Adds B-dot to `duty`. With any coil out of use it takes all the others, whatever `bdot_coils` says."""
        field, signs, lost = self.field, self._status.coil_signs, self._status.lost
        if field and self.fresh and field.interval_ms and field.step_angle_squared < _UNDERSAMPLED_ABOVE:
            isolated = COILS[0] in lost or COILS[1] in lost or COILS[2] in lost
            degraded = isolated or 0 in signs or self._status.sign_search_step
            (self._bdot_on_all_coils if degraded else self.bdot).update(field.rate, signs, duty)

    def check_spin_up(self, monitored: bool, filter_deg2_s2: int) -> None:
        if not monitored:
            self._spin_up.started = False
        elif self.field and self.fresh:
            diagnosis = self._spin_up.update(self.field, filter_deg2_s2)
            if diagnosis:
                self._responder.search_coil_signs(diagnosis == "growing")
