"""A Helmholtz cage: the field along an orbit, the currents that make it, and the loop that holds it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.constants import mu_0

from adcs_sim.scenario.schema import Scenario
from adcs_sim.truth import environment
from adcs_sim.truth.dynamics import FIELD, POSITION, VELOCITY
from adcs_sim.truth.targets import orbit_frame

# The spacing, over the side, at which a square pair's field is most even.
EVENEST_SPACING = 0.5445
_BATCH = 2000
# The share of the error that each step removes. The loop is stable with coils up to four times as strong as stated.
_LOOP_GAIN = 0.5
_SETTLING_STEPS = 30
_LOST_UT = 5.0
_LOST_STEPS = 20


class Supply(Protocol):
    def set_currents_A(self, currents_A: np.ndarray) -> None:
        """Drives the X, Y and Z pairs."""


class Probe(Protocol):
    def read_uT(self) -> np.ndarray:
        """The field at the centre, in the cage's axes."""


class FieldLost(RuntimeError):
    """The cage does not follow: a coil is open or reversed, the supply is at its limit, or the probe has failed."""


@dataclass(frozen=True)
class Cage:
    """Three square pairs. Side, spacing, turns a coil and the current limit are one number, or one for each axis."""

    side_m: np.ndarray | float
    spacing_m: np.ndarray | float
    turns: np.ndarray | float
    ambient_uT: np.ndarray
    max_current_A: np.ndarray | float

    @property
    def uT_per_A(self) -> np.ndarray:
        """At the centre of a pair (Farissi et al. 2019, equation 19)."""
        ratio = self.spacing_m / self.side_m
        return 8e6 * mu_0 * self.turns / (np.pi * self.side_m * (1 + ratio**2) * np.sqrt(2 + ratio**2))

    def currents_A(self, field_uT: np.ndarray) -> np.ndarray:
        """What makes this field in total, with the room's own cancelled."""
        return (field_uT - self.ambient_uT) / self.uT_per_A


def orbit_field_uT(scenario: Scenario, t_s: np.ndarray, frame: str = "orbit") -> np.ndarray:
    """The scenario's field in the "orbit" or "inertial" frame. A bench scenario's is in laboratory axes."""
    batches = []
    for first in range(0, len(t_s), _BATCH):
        table = environment.evaluate(scenario, t_s[first : first + _BATCH])
        field_T, position_km, velocity_km_s = (table[:, column : column + 3] for column in (FIELD, POSITION, VELOCITY))
        if frame == "orbit" and not scenario.bench:
            field_T = orbit_frame(position_km, velocity_km_s)[0].inv().apply(field_T)
        batches.append(1e6 * field_T)
    return np.concatenate(batches)


def hold(
    cage: Cage, goals_uT: Iterable[np.ndarray], supply: Supply, probe: Probe, wait: Callable[[], None]
) -> Iterator[np.ndarray]:
    """Makes each field in turn, and yields what the probe read. However it ends, the currents go to zero.

    The geometry predicts each current, and the integral of the probe's error removes drift and the model's flaws.
    `wait` lasts one step, which must be longer than the coils and the probe need to settle. The loop spends its first
    30 steps settling on the first goal.
    """
    correction_uT, misses, steps = np.zeros(3), 0, _SETTLING_STEPS
    try:
        for goal_uT in goals_uT:
            for _ in range(steps):
                wanted_A = cage.currents_A(goal_uT + correction_uT)
                currents_A = np.clip(wanted_A, -cage.max_current_A, cage.max_current_A)
                supply.set_currents_A(currents_A)
                wait()
                field_uT = np.asarray(probe.read_uT())
                error_uT = goal_uT - field_uT
                misses = 0 if np.abs(error_uT).max() < _LOST_UT else misses + 1
                if misses >= _LOST_STEPS:
                    raise FieldLost(f"the field stays {np.round(error_uT, 1)} uT off its goal at {currents_A} A")
                # One wild reading moves the field little, and what the supply could not give is not asked for again.
                reach_uT = _LOST_UT * (1 + misses)
                correction_uT += _LOOP_GAIN * np.clip(np.nan_to_num(error_uT), -reach_uT, reach_uT)
                correction_uT += (currents_A - wanted_A) * cage.uT_per_A
            steps = 1
            yield field_uT
    finally:
        supply.set_currents_A(np.zeros(3))
