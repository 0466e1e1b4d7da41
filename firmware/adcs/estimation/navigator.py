"""Chooses which filter runs, starts it, and starts it again when it diverges."""

from math import radians

from adcs.estimation.ekf import AttitudeFilter
from adcs.estimation.rkf import RateFilter
from adcs.estimation.triad import triad
from adcs.maths import (
    ZERO,
    add_scaled,
    cross,
    dot,
    from_rotation_vector,
    multiply,
    norm,
    rotate,
    scale,
    turn_onto,
    unit,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from adcs.craft import Craft
    from adcs.estimation.rigid_body import RigidBodyFilter
    from adcs.maths import Quaternion, Vector
    from adcs.params import Parameters
    from adcs.state import State

    Sky = tuple[Vector, Vector, Vector | None]  # field, Sun and, but on a bench, position in the reference frame

_RATE_KNOWN_RAD_S = radians(0.5)
_ATTITUDE_KNOWN_RAD = radians(4.0)
_ATTITUDE_LOST_RAD = radians(20.0)
_FIX_SIGMA_RAD = radians(3.0)
_GUESS_SIGMA_RAD = 1.0
_PAIR_MISMATCH = 0.05  # between the cosines of the measured and the modelled angle
_SETTLE_S = 20.0
_GUESS_SETTLE_S = 120.0  # a filter that starts far from the truth is sure of itself too soon
_SHAKEN_S = 600.0
_SLIPS_APART_S = 60.0
_SHAKEN_RAD = radians(5.0)
_SHAKEN_RAD_S = radians(0.5)
_STAR_FIELD_COSINE = 0.94  # 20°
_LONGEST_TURN_RAD = radians(40.0)  # in one cycle


class Navigator:
    def __init__(
        self,
        params: "Parameters",
        coil_signs: "list[int]",
        event: "Callable[[str, str], None]",
        cycles: int,
        slips: int,
    ) -> None:
        """A filter has diverged after so many `cycles` at odds with its sensors, or so many `slips` in a row."""
        self._most_doubts, self._most_slips = cycles, slips
        self._params, self._coil_signs, self._event = params, coil_signs, event
        self.rkf: RateFilter | None = None
        self.ekf: AttitudeFilter | None = None
        self._doubts = self._sure_s = 0.0
        self.shaken_s = 0.0  # counts down from the last restart
        self._guesses = self._slips = 0
        self._guessed = False

    def refit(self, craft: "Craft", state: "State") -> None:
        self._craft = craft
        for running in (self.rkf, self.ekf):
            if running:
                running.refit(self._params, craft, state.wheel_momentum_N_m_s)

    def reset(self, state: "State") -> None:
        self.rkf = self.ekf = None
        state.rate_known = state.attitude_known = False
        state.estimator = "none"
        state.rate_rad_s = state.residual_dipole_A_m2 = state.disturbance_N_m = ZERO

    def unlearn(self, state: "State") -> None:
        """The dynamics have been wrong. The attitude is roughly kept, and all that was learnt of torques dropped."""
        if not (self.ekf and state.attitude_known):
            self.reset(state)
            return
        sigmas = (_SHAKEN_RAD, _SHAKEN_RAD_S + norm(state.rate_rad_s))
        self.ekf = AttitudeFilter(self._params, self._craft, state, self.ekf.attitude, self._coil_signs, sigmas)
        self._doubts = 0.0

    def believe_coils(self, gains: "Vector") -> None:
        for running in (self.rkf, self.ekf):
            if running:
                running.coil_gains = gains

    def expect_torque(self, sigma_N_m: float) -> None:
        """The steady torque may have changed by this much since the last cycle."""
        for running in (self.rkf, self.ekf):
            if running:
                running.loosen(9, sigma_N_m)

    def best(self) -> "RigidBodyFilter | None":
        """The rate filter runs until the attitude filter has earned trust."""
        return self.rkf or self.ekf

    def update(self, state: "State", sky: "Sky | None") -> None:
        if self.shaken_s > 0:
            self.shaken_s -= state.dt_s
        try:
            self._update(state, sky)
        except (ArithmeticError, ValueError) as error:  # a singular or infinite covariance
            self._restarted(str(error))
            self.reset(state)

    def _restarted(self, which: str) -> None:
        self.shaken_s = _SHAKEN_S
        self._event("estimator_restart", which)

    def _update(self, state: "State", sky: "Sky | None") -> None:
        if sky is None or self._params.estimator != "ekf":
            self.ekf = None
        else:
            self._update_attitude(state, sky)
        ekf = self.ekf
        if ekf is None:
            state.attitude_known = False
        elif state.attitude_known:
            state.attitude_known = ekf.attitude_sigma_rad < _ATTITUDE_LOST_RAD
            self._sure_s = 0.0
        else:
            self._sure_s = self._sure_s + state.dt_s if ekf.attitude_sigma_rad < _ATTITUDE_KNOWN_RAD else 0.0
            state.attitude_known = self._sure_s > (_GUESS_SETTLE_S if self._guessed else _SETTLE_S) and not self._doubts
        if ekf and state.attitude_known:
            self.rkf = None
            state.estimator, state.rate_known, state.attitude = "ekf", True, ekf.attitude
            if not ekf.verdicts.get("magnetometer"):
                state.field_T = ekf.field_T
        else:
            self._update_rate(state)
        best = self.rkf or (ekf if state.attitude_known else None)
        if best:
            state.rate_rad_s, state.disturbance_N_m = best.rate_rad_s, best.disturbance_N_m()
            state.residual_dipole_A_m2 = best.residual_dipole_A_m2

    def _update_rate(self, state: "State") -> None:
        rkf = self.rkf
        if rkf:
            rkf.update(state)
            if rkf.surprises > self._most_doubts or not norm(rkf.rate_rad_s) * state.dt_s < _LONGEST_TURN_RAD:
                if state.rate_known:  # before that, a fresh start is only part of converging
                    self._restarted("rkf")
                self.reset(state)
                return
        elif state.field_fresh and state.field_rate_T_s != ZERO:
            sigma_rad_s = 2 * _RATE_KNOWN_RAD_S
            if not state.rate_known:
                state.rate_rad_s = scale(cross(state.field_rate_T_s, state.field_T), norm(state.field_T) ** -2)
                sigma_rad_s += radians(2.0) + norm(state.rate_rad_s)
            rkf = self.rkf = RateFilter(self._params, self._craft, state, self._coil_signs, sigma_rad_s)
        state.estimator = "rkf" if rkf else "none"
        state.rate_known = bool(rkf and rkf.rate_sigma_rad_s() < _RATE_KNOWN_RAD_S)

    def _update_attitude(self, state: "State", sky: "Sky") -> None:
        ekf = self.ekf
        # A filter that knows little would take the tracker's word against all the others'.
        star = state.star if state.field_fresh and (self._guessed or not state.attitude_known) else None
        if star and dot(rotate(star[0], unit(state.field_T)), unit(sky[0])) < _STAR_FIELD_COSINE:
            state.star = None
        if ekf:
            ekf.update(state, *sky)
            verdicts = [
                believed
                for name, believed in ekf.verdicts.items()
                if name != "gyro" and name not in state.lost and (believed or not ekf.follows(name))
            ]
            # One believed direction leaves the angle about it unchecked, so it takes two to outvote a sensor.
            outvoted = ekf.verdicts.get("star_tracker") or sum(verdicts) > 1
            doubted = not (all(verdicts) or outvoted) and (not any(verdicts) or _fix(state, sky))
            if doubted:
                self._doubts += 1
            elif self._doubts:  # On a short cycle, most have the field alone, and that cannot clear a doubt at once.
                self._doubts = 0.0 if len(verdicts) > 1 else max(self._doubts - state.dt_s, 0.0)
            slipping = ekf.slipping and state.attitude_known
            if slipping:
                self._slips = self._slips + 1 if self.shaken_s > _SHAKEN_S - _SLIPS_APART_S else 1
            # Dynamics that go on being wrong may mean that pointing is spinning the body up, so it has to stop.
            hopeless = self._doubts > self._most_doubts or (slipping and self._slips >= self._most_slips)
            if hopeless or not norm(ekf.rate_rad_s) * state.dt_s < _LONGEST_TURN_RAD:
                if state.attitude_known:
                    self._restarted("ekf")
                self.ekf, self._doubts = None, 0.0
                state.rate_known = state.rate_known and self.rkf is not None
                return
            if slipping:
                self._restarted("ekf, keeping the attitude")
                self.unlearn(state)
            if self._guessed:
                self._start(state, sky, (self.rkf or ekf).rate_sigma_rad_s())
        elif self.rkf and self.rkf.age_s > _SETTLE_S and state.field_fresh:
            self._start(state, sky, self.rkf.rate_sigma_rad_s())

    def _start(self, state: "State", sky: "Sky", rate_sigma_rad_s: float) -> None:
        """From a fix if there is one. The field alone will do, slowly, and a later fix replaces that guess."""
        attitude, sigma_rad = _fix(state, sky), _FIX_SIGMA_RAD
        if attitude is None and (self.ekf or not state.rate_known):
            return
        self._guessed = attitude is None
        if attitude is None:
            self._guesses += 1
            field = unit(state.field_T)
            about_field = from_rotation_vector(field, 2.4 * self._guesses)  # the golden angle spreads the tries
            attitude = multiply(from_rotation_vector(turn_onto(field, unit(sky[0]))), about_field)
            sigma_rad = _GUESS_SIGMA_RAD
        sigmas = (sigma_rad, rate_sigma_rad_s + radians(0.2))
        self.ekf = AttitudeFilter(self._params, self._craft, state, attitude, self._coil_signs, sigmas)
        self._doubts = self._sure_s = 0.0


def _fix(state: "State", sky: "Sky") -> "Quaternion | None":
    """An attitude from this cycle's readings alone, if they agree with each other."""
    if state.star and "star_tracker" not in state.lost:
        return multiply(state.star[0], from_rotation_vector(state.rate_rad_s, state.star[1]))
    pairs = []
    nadir = scale(sky[2], -1.0) if sky[2] else None
    for name, seen, model in (("sun_sensor", state.sun, sky[1]), ("nadir_sensor", state.nadir, nadir)):
        if seen and model and name not in state.lost:
            pairs.append((unit(add_scaled(seen[0], cross(seen[0], state.rate_rad_s), seen[1])), unit(model)))
    if state.field_fresh:
        pairs.append((unit(state.field_T), unit(sky[0])))
    for index, (first, first_model) in enumerate(pairs):
        for second, second_model in pairs[index + 1 :]:
            attitude = triad(first, first_model, second, second_model)
            if attitude and abs(dot(first, second) - dot(first_model, second_model)) < _PAIR_MISMATCH:
                return attitude
    return None
