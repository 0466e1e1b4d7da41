"""Coarse Sun sensing: the least squares against geometry, and the arrays against the simulated Sun."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from adcs.estimation.coarse_sun import sun_direction

FACES = [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)]
EDGES = [(a, b, 0) for a in (1, -1) for b in (1, -1)]
EDGES += [normal[1:] + normal[:1] for normal in EDGES] + [normal[2:] + normal[:2] for normal in EDGES]
IDEAL = {"gain_error_percent": 0, "misalignment_deg": 0, "noise_percent": 0.05}


def unit(vector):
    return tuple((np.array(vector) / np.linalg.norm(vector)).tolist())


def angle_deg(a, b):
    return np.degrees(np.arccos(min(np.dot(unit(a), unit(b)), 1)))


def cosines(normals, sun):
    return [(unit(normal), max(float(np.dot(unit(normal), unit(sun))), 0.0)) for normal in normals]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(4, 12), st.integers(0, 10**6))
def test_three_lit_sensors_at_any_normals_give_the_sun(count, seed):
    sun, *normals = Rotation.random(count + 1, seed).apply([0, 0, 1])
    sensors = cosines(normals, sun)
    lit = np.array([normal for normal, cosine in sensors if cosine > 0.05]).reshape(-1, 3)
    assume(np.linalg.eigvalsh(lit.T @ lit)[0] > 0.1)
    assert angle_deg(sun_direction(sensors, False), sun) < 1.5


@pytest.mark.parametrize("missing", [None, 0, 3, 4])
def test_a_cube_gives_the_sun_in_every_direction_also_without_one_face(missing):
    normals = [normal for number, normal in enumerate(FACES) if number != missing]
    errors = [
        angle_deg(sun_direction(cosines(normals, sun), True), sun) for sun in Rotation.random(300, 1).apply([1, 0, 0])
    ]
    assert max(errors) < (2.5 if missing is None else 6)


def test_albedo_on_a_face_that_is_turned_away_from_the_sun_is_ignored():
    sensors = cosines(FACES, (0.6, 0.8, 0))
    sensors[1] = (FACES[1], 0.3)
    assert angle_deg(sun_direction(sensors, False), (0.6, 0.8, 0)) < 0.1


@pytest.mark.parametrize(
    "light", [[0] * 6, [0.3, 0, 0.1, 0, 0, 0.05], [2, 0, 0, 0, 0, 0]], ids=["night", "Earth", "wild"]
)
def test_light_that_is_not_the_suns_gives_nothing(light):
    assert sun_direction(list(zip(FACES, light, strict=True)), False) is None


def array(make_rig, faults=(), board="rpi_pico", **keys):
    rig = make_rig(
        board, light_sensors=IDEAL | keys, faults=[{"at_s": 0, "device": "light_sensors"} | f for f in faults]
    )
    driver = rig.started("light_sensors")
    return rig, driver, lambda: [rig.after(0.1, driver.read) for _ in range(5)][-1]


@pytest.mark.parametrize("part", ["veml6031", "veml7700", "photodiode"])
@pytest.mark.parametrize(
    "normals", [FACES, EDGES, [(1, -1, 1), (1, -1, 0), (0, -1, 1), (0, 1, 0)]], ids=["6", "12", "4"]
)
def test_an_array_of_any_part_reads_the_sun_and_nothing_by_night(make_rig, board, part, normals):
    rig, driver, read = array(make_rig, board=board, part=part, normals=normals)
    assert angle_deg(read(), rig.plant.sun) < (3 if part == "photodiode" else 1)
    rig.plant.eclipse = True
    assert read() is None and driver.nothing_in_view


@pytest.mark.parametrize("part", ["veml6031", "veml7700", "photodiode"])
@pytest.mark.parametrize("fault", [{"kind": "dead"}, {"kind": "stuck", "at_s": 0.25}, {"kind": "scaled", "gain": 4}])
def test_a_dead_frozen_or_clipped_sensor_is_left_out(make_rig, part, fault):
    brightest = int(np.argmax(np.dot(EDGES, (0.36, -0.8, 0.48))))
    rig, driver, read = array(make_rig, [fault | {"index": brightest}], part=part, normals=EDGES)
    read()
    rig.plant.sun = unit((0.45, -0.8, 0.3))
    sun = read()
    assert angle_deg(sun, rig.plant.sun) < 3
    if (part, fault["kind"]) != ("photodiode", "dead"):  # That one only reads as dark.
        assert [number for number, light in enumerate(driver.light) if light is None] == [brightest]
        assert driver.degraded([]) == ("" if fault["kind"] == "scaled" else str(brightest))


def test_the_sun_is_still_found_when_the_sensor_that_faces_it_clips(make_rig):
    rig, driver, read = array(make_rig, [{"kind": "scaled", "gain": 1.1, "index": 3}], part="veml7700")
    rig.plant.sun = unit((0.15, -1, 0.1))
    assert angle_deg(read(), rig.plant.sun) < 1 and driver.light[3] is None


def test_the_makers_curve_for_a_veml7700_is_undone(make_rig):
    """Vishay's polynomial, in lux, puts the Sun at a reading of 23.8 klx."""
    curve = [term * 136000**power for power, term in enumerate((1.0023, 8.1488e-5, -9.3924e-9, 6.0135e-13))]
    rig, driver, read = array(make_rig, part="veml7700", curve=curve)
    rig.plant.sun = (1.0, 0.0, 0.0)
    assert angle_deg(read(), rig.plant.sun) < 1 and driver.light[0] == pytest.approx(1, abs=0.005)
    assert driver.fitted()[0].driver.read() * 136 == pytest.approx(23.8, abs=0.1)


def test_an_array_that_gives_no_answer_at_all_raises(make_rig):
    with pytest.raises(OSError, match="any light sensor"):
        array(make_rig, [{"kind": "dead"}], part="veml6031")[2]()
