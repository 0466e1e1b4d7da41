"""Mean orbit elements, held exactly as the set_orbit telecommand carries them, so that both sides fly the same."""

import math
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, Self

import numpy as np
from sgp4.api import WGS72, Satrec

EARTH_RADIUS_KM = 6378.137
MU_KM3_S2 = 398600.4418
LOWEST_KM = 100
_LONGEST_PERIOD_MIN = 225  # beyond it SGP4 needs its deep-space terms, which the firmware does not carry
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)


class Elements(NamedTuple):
    epoch_unix_s: int
    epoch_us: int
    mean_motion_e8: int
    eccentricity_e7: int
    inclination_e6: int
    raan_e6: int
    arg_perigee_e6: int
    mean_anomaly_e6: int
    bstar: float

    @classmethod
    def rounded(
        cls,
        epoch: datetime,
        mean_motion_rev_day: float,
        eccentricity: float,
        inclination_deg: float,
        raan_deg: float,
        arg_perigee_deg: float,
        mean_anomaly_deg: float,
        bstar: float,
    ) -> Self:
        def turn_e6(angle_deg: float) -> int:
            return round(angle_deg * 1e6) % 360_000_000

        if not abs(bstar) <= 1:
            raise ValueError(f"expected a B* from -1 to 1, not {bstar:g}")
        return cls(
            (epoch - _UNIX_EPOCH) // timedelta(seconds=1),
            epoch.microsecond,
            round(mean_motion_rev_day * 1e8),
            round(eccentricity * 1e7),
            round(inclination_deg * 1e6),
            turn_e6(raan_deg),
            turn_e6(arg_perigee_deg),
            turn_e6(mean_anomaly_deg),
            float(np.float32(bstar)),
        )

    @property
    def epoch(self) -> datetime:
        return _UNIX_EPOCH + timedelta(seconds=self.epoch_unix_s, microseconds=self.epoch_us)

    @property
    def period_s(self) -> float:
        return 86400e8 / self.mean_motion_e8

    @property
    def semi_major_km(self) -> float:
        return (MU_KM3_S2 * (self.period_s / math.tau) ** 2) ** (1 / 3)

    def ahead(self, angle_deg: float) -> Self:
        """The same orbit, further along."""
        return self._replace(mean_anomaly_e6=(self.mean_anomaly_e6 + round(angle_deg * 1e6)) % 360_000_000)

    def check(self) -> None:
        """Raise ValueError unless these are the elements of a low Earth orbit."""
        if not 1971 <= self.epoch.year <= 2098:
            raise ValueError(f"expected an epoch from 1971 to 2098, not {self.epoch.year}")
        if not 0 <= self.inclination_e6 <= 180e6 or not 0 <= self.eccentricity_e7 < 1e7:
            raise ValueError("expected an inclination from 0 to 180 deg and an eccentricity from 0 to below 1")
        if self.mean_motion_e8 <= 0 or self.period_s >= _LONGEST_PERIOD_MIN * 60:
            raise ValueError(f"expected a low Earth orbit, with a period under {_LONGEST_PERIOD_MIN} minutes")
        perigee_km = self.semi_major_km * (1 - self.eccentricity_e7 / 1e7) - EARTH_RADIUS_KM
        if perigee_km < LOWEST_KM:
            where = "inside the Earth" if perigee_km < 0 else f"at {perigee_km:.0f} km"
            raise ValueError(f"the perigee is {where}; expected at least {LOWEST_KM} km")

    def propagate(self, start: datetime, t_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """TEME position (km) and velocity (km/s) at `t_s` after `start`; NaN where SGP4 gives up."""
        satellite = Satrec()
        satellite.sgp4init(
            WGS72,
            "i",
            0,
            (self.epoch - _SGP4_EPOCH) / timedelta(days=1),
            self.bstar,
            0.0,
            0.0,
            self.eccentricity_e7 / 1e7,
            math.radians(self.arg_perigee_e6 / 1e6),
            math.radians(self.inclination_e6 / 1e6),
            math.radians(self.mean_anomaly_e6 / 1e6),
            math.tau / (self.period_s / 60),
            math.radians(self.raan_e6 / 1e6),
        )
        days = ((start - self.epoch).total_seconds() + t_s) / 86400
        _, position_km, velocity_km_s = satellite.sgp4_array(
            np.full(len(days), satellite.jdsatepoch), satellite.jdsatepochF + days
        )
        return position_km, velocity_km_s

    def decay_s(self, start: datetime, duration_s: float) -> float | None:
        """When, after `start`, the orbit first dips too low; negative if it has already. None if it lasts the run."""
        # Long after a decay SGP4 gives plausible numbers again, so the way from the epoch is searched too.
        lead_in_s = np.linspace((self.epoch - start).total_seconds(), 0, 2000)
        t_s = np.concatenate([lead_in_s, np.arange(0, duration_s + 240, 120.0)])
        low = ~(np.linalg.norm(self.propagate(start, t_s)[0], axis=1) > EARTH_RADIUS_KM + LOWEST_KM)
        return float(t_s[low.argmax()]) if low.any() else None
