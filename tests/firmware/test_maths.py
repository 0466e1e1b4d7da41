"""Rotations against SciPy, so that no convention can be wrong on both sides of a test."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from adcs import maths

seeded = settings(derandomize=True, deadline=None, max_examples=100)
vectors = st.tuples(*[st.integers(-3000, 3000).map(lambda n: n / 1000)] * 3)
rotations = vectors.map(Rotation.from_rotvec)
directions = vectors.filter(any).map(maths.unit)


def quaternion(rotation):
    return tuple(rotation.as_quat(scalar_first=True))


def angle_between(q, rotation):
    return (Rotation.from_quat(q, scalar_first=True).inv() * rotation).magnitude()


@seeded
@given(rotations, rotations, vectors)
def test_quaternions_turn_and_compose_as_scipys_do(first, second, vector):
    p, q = quaternion(first), quaternion(second)
    assert maths.rotate(p, vector) == pytest.approx(first.apply(vector), abs=1e-12)
    assert maths.unrotate(p, vector) == pytest.approx(first.inv().apply(vector), abs=1e-12)
    assert angle_between(maths.multiply(p, q), first * second) < 1e-12


@seeded
@given(rotations)
def test_conversions(rotation):
    assert angle_between(maths.from_rotation_vector(tuple(rotation.as_rotvec())), rotation) < 1e-12
    assert angle_between(maths.from_axes(*map(tuple, rotation.as_matrix().T)), rotation) < 1e-12


@seeded
@given(vectors)
def test_euler_angles_are_pitch_then_roll_then_yaw(angles):
    roll, pitch, yaw = angles
    assert angle_between(maths.from_euler(*angles), Rotation.from_euler("YXZ", [pitch, roll, yaw])) < 1e-12


@seeded
@given(rotations, rotations, st.sampled_from([1, -1]))
def test_the_turn_between_attitudes_is_the_short_one_for_either_sign(start, end, sign):
    turn = maths.turn_between(quaternion(start), tuple(sign * part for part in quaternion(end)))
    assert maths.norm(turn) <= np.pi + 1e-12
    assert ((start * Rotation.from_rotvec(turn)).inv() * end).magnitude() < 1e-9


@seeded
@given(directions, directions | st.none())
def test_turning_one_direction_onto_another_even_its_opposite(start, end):
    end = end or maths.scale(start, -1)
    assert Rotation.from_rotvec(maths.turn_onto(start, end)).apply(start) == pytest.approx(end, abs=1e-5)


@pytest.mark.parametrize("size", [1e-9, 1, 100])
def test_the_inverse_has_no_threshold(size):
    matrix = size * np.array([[3, 0.2, -1], [0.5, 2, 0.1], [0.3, -0.4, 1]])
    assert np.array(maths.inverse(tuple(map(tuple, matrix)))) == pytest.approx(np.linalg.inv(matrix))
