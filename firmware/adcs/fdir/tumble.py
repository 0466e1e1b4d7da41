"""Whether the body turns too fast to point, with hysteresis in both rate and time."""

from math import radians

from adcs.craft import Craft
from adcs.maths import apply, dot, norm, sub
from adcs.params import Parameters
from adcs.state import State

_FAST_CYCLES = 2  # above the safe rate that make a tumble; one may be a spike
_WHEEL_ROOM = 0.7  # share of the wheels' capacity that absorbing the body's momentum may bring them to
_COILS_ONLY_SHARE = 1 / 3  # of the calm rate, where some axis has no wheel to absorb the rest
_BIAS_SIGMAS = 3.0  # allowed for the gyro's bias, over its three axes, until it is known
_FIELD_MARGIN = 1.2  # on the squared rate that the field shows, for the noise in its derivative


class TumbleMonitor:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self.tumbling = True
        self._calm_s = 0.0
        self._fast_cycles = 0

    def update(self, state: State, craft: Craft) -> None:
        """Any one source can declare a tumble. Only a converged filter can end it, since a dead sensor reads zero."""
        params = self._params
        if self.tumbling:
            self._calm_s = self._calm_s + state.dt_s if state.rate_known and self._detumbled(state, craft) else 0.0
            self.tumbling = self._calm_s <= params.calm_s
            return
        fastest = radians(params.safe_rate_deg_s) ** 2
        gyro, change, field = state.gyro_rad_s, state.field_rate_T_s, state.field_T
        bias_rad_s = 0.0 if state.attitude_known else _BIAS_SIGMAS * radians(params.gyro_bias_deg_s)
        gyro = sub(gyro, state.gyro_bias_rad_s) if gyro and state.attitude_known else gyro
        # While the filter follows the field, its rate is better than the field's own noisy derivative.
        field_unchecked = state.field_fresh and not state.gate_results.get("magnetometer")
        fast = (
            (state.rate_known and dot(state.rate_rad_s, state.rate_rad_s) > fastest)
            or (gyro and "gyro" not in state.lost and norm(gyro) - bias_rad_s > radians(params.safe_rate_deg_s))
            or (field_unchecked and dot(change, change) > _FIELD_MARGIN * fastest * dot(field, field))
        )
        self._fast_cycles = self._fast_cycles + 1 if fast else 0
        if self._fast_cycles >= _FAST_CYCLES:
            self.tumbling, self._calm_s, self._fast_cycles = True, 0.0, 0

    def _detumbled(self, state: State, craft: Craft) -> bool:
        calm_rad_s, speed = radians(self._params.calm_rate_deg_s), norm(state.rate_rad_s)
        if craft.wheelless_axes:
            return speed < calm_rad_s * _COILS_ONLY_SHARE
        load = craft.wheel_load(apply(craft.inertia, state.rate_rad_s)) + craft.wheel_load(state.wheel_momentum_N_m_s)
        return speed < calm_rad_s and load < _WHEEL_ROOM * craft.wheel_momentum_N_m_s
