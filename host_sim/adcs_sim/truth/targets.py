"""Where the spacecraft should be pointing, worked out from truth and the accepted commands alone."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Self

import erfa
import numpy as np
from scipy.spatial.transform import Rotation

from adcs_sim.truth import environment

_RATE_STEP_S = 0.05
AXIS_PARAMETERS = ("sun_axis", "field_axis", "nadir_axis", "track_axis")
_AIMED_BY = {
    "sun": ("sun_axis",),
    "field": ("field_axis",),
    "nadir": ("nadir_axis",),
    "offset": ("pitch_roll_yaw_deg",),
    "inertial": ("quaternion",),
    "ground": ("lat_lon_alt", "track_axis"),
}


@dataclass(frozen=True)
class Aim:
    """What the ground has asked for so far."""

    sun_axis: tuple[float, ...]
    field_axis: tuple[float, ...] | None
    nadir_axis: tuple[float, ...] = (0.0, 0.0, 1.0)
    track_axis: tuple[float, ...] = (0.0, 0.0, 1.0)
    pitch_roll_yaw_deg: tuple[float, ...] = (0.0, 0.0, 0.0)
    quaternion: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)
    lat_lon_alt: tuple[float, ...] = (0.0, 0.0, 0.0)

    def after(self, command: str, args: dict[str, Any]) -> Self:
        def values(*keys: str) -> tuple[float, ...]:
            return tuple(args.get(key, 0.0) for key in keys)

        if command == "point":
            return replace(self, pitch_roll_yaw_deg=values("pitch_deg", "roll_deg", "yaw_deg"))
        if command == "point_inertial":
            return replace(self, quaternion=values("q_w", "q_x", "q_y", "q_z"))
        if command == "track":
            return replace(self, lat_lon_alt=values("lat_deg", "lon_deg", "alt_km"))
        if command == "set_parameter" and args["parameter"] in AXIS_PARAMETERS:
            change: dict[str, Any] = {args["parameter"]: tuple(args["value"])}
            return replace(self, **change)
        return self

    def axes(self) -> dict[str, Any]:
        """The part of the aim that is parameters, which can be saved and loaded."""
        return {name: getattr(self, name) for name in AXIS_PARAMETERS}

    def goal(self, target: str) -> tuple:
        """The kind of target, with the part of the aim that bears on it."""
        return target, *(getattr(self, name) for name in _AIMED_BY.get(target, ()))


def orbit_frame(position_km: np.ndarray, velocity_km_s: np.ndarray) -> tuple[Rotation, np.ndarray]:
    """The orbit frame and its inertial rate. On a bench, where nothing moves, it is the laboratory's frame."""
    normal = np.cross(position_km, velocity_km_s)
    if not normal.any():
        return Rotation.identity(len(normal)), normal
    return _frame(-position_km, -normal), normal / np.sum(position_km**2, axis=1, keepdims=True)


def ground_frame(
    aim: Aim, start: datetime, t_s: np.ndarray, position_km: np.ndarray, velocity_km_s: np.ndarray
) -> tuple[Rotation, np.ndarray]:
    """The frame that holds +Z on the ground target, and its inertial rate."""
    latitude, longitude, altitude_km = aim.lat_lon_alt
    fixed_km = erfa.gd2gc(erfa.WGS84, np.radians(longitude), np.radians(latitude), altitude_km * 1e3) / 1e3
    to_gcrs = environment.frames(start, t_s)[1]
    ground_km = to_gcrs @ fixed_km
    sight_km = ground_km - position_km
    closing_km_s = np.cross(environment.EARTH_RATE_RAD_S * to_gcrs[:, :, 2], ground_km) - velocity_km_s
    across = np.cross(velocity_km_s, position_km)
    before, now, after = (_frame(sight_km + closing_km_s * dt, across) for dt in (-_RATE_STEP_S, 0, _RATE_STEP_S))
    return now, (after * before.inv()).as_rotvec() / (2 * _RATE_STEP_S)


def onto_z(axis: tuple[float, ...]) -> Rotation:
    """The smallest rotation that takes `axis` onto +Z. For -Z it is half a turn about X."""
    if axis[2] < 0 and np.hypot(axis[0], axis[1]) <= -1e-6 * axis[2]:
        return Rotation.from_euler("x", np.pi)
    return Rotation.align_vectors([(0, 0, 1)], [axis])[0]


def axis_error_rad(axis: tuple[float, ...], direction: np.ndarray) -> np.ndarray:
    """The smallest rotation from an attitude that has `axis` along `direction` to the present one; all in body axes."""
    sine, about = erfa.pn(np.cross(direction, axis))
    # Exactly opposite, any perpendicular will do.
    about[sine == 0] = np.linalg.svd([axis])[2][1]
    return about * np.arctan2(sine, direction @ axis)[:, None]


def _frame(z: np.ndarray, near_y: np.ndarray) -> Rotation:
    z = erfa.pn(z)[1]
    x = erfa.pn(np.cross(near_y, z))[1]
    return Rotation.from_matrix(np.stack([x, np.cross(z, x), z], axis=2))
