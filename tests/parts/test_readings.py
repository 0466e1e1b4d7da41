"""Drivers against parts, through the virtual board, when nothing is wrong."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

FIELD_UT = np.array([20.0, -30.0, 10.0])
IDEAL_MAGNETOMETER = {"noise_uT": 0, "offset_error_uT": 0, "scale_error_percent": 0}


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), np.dot(a, b)))


def rotation(quaternion):
    return Rotation.from_quat(quaternion, scalar_first=True)


@pytest.mark.parametrize("part", ["rm3000", "rm3100"])
@pytest.mark.parametrize("cycle_count", [30, 200, 400])
def test_magnetometer_reads_the_field_within_its_conversion_time(make_rig, board, part, cycle_count):
    rig = make_rig(board, magnetometer={"part": part, **IDEAL_MAGNETOMETER})
    rig.params.set("mag_cycle_count", cycle_count)
    magnetometer = rig.started("magnetometer")
    assert rig.field_uT(magnetometer) == pytest.approx(FIELD_UT, abs=55 / magnetometer.counts_per_100uT)
    assert 0 < rig.wires.now_us < 2500 + 36 * cycle_count  # 2.3 ms an axis at a cycle count of 200
    assert [edge[1:] for edge in rig.wires.recent_edges] == [("sample", 1), ("sample", 0)]


def test_magnetometer_noise_is_as_specified(make_rig):
    rig = make_rig()
    magnetometer = rig.started("magnetometer")
    samples = np.array([rig.field_uT(magnetometer) for _ in range(600)])
    assert samples.std(axis=0) == pytest.approx([0.1] * 3, rel=0.12)
    assert 0.02 < np.linalg.norm(samples.mean(axis=0) - FIELD_UT) < 0.6


def test_uncalibrated_magnetometer_follows_its_matrix_and_offset(make_rig):
    matrix, offset_uT = [[1.1, 0.05, 0], [-0.02, 0.9, 0.03], [0.01, 0, 1.2]], [3, -7, 12]
    rig = make_rig(magnetometer={"matrix": matrix, "offset_uT": offset_uT, **IDEAL_MAGNETOMETER})
    assert matrix @ rig.field_uT(rig.started("magnetometer")) + offset_uT == pytest.approx(FIELD_UT, abs=0.02)


def test_each_axis_is_measured_at_its_own_time_in_a_fast_tumble(make_rig):
    rig = make_rig(rate_deg_s=(100, -120, 80), magnetometer=IDEAL_MAGNETOMETER)
    expected = [rig.plant.truth(axis * 0.00222).field_T[axis] * 1e6 for axis in range(3)]
    assert rig.field_uT(rig.started("magnetometer")) == pytest.approx(expected, abs=0.02)


def test_a_coil_corrupts_the_sample_until_its_field_has_decayed(make_rig, board):
    magnetometer = {"position_m": (0.1, 0, 0), **IDEAL_MAGNETOMETER}
    rig = make_rig(board, magnetometer=magnetometer, coils={"dipole_error_percent": 0})
    magnetometer = rig.started("magnetometer")

    def error_uT():
        return rig.field_uT(magnetometer)[0] - FIELD_UT[0]

    rig.hardware.coils.set(0, 1)
    assert rig.after(0.1, error_uT) == pytest.approx(200, abs=0.02)  # mu0 m / (2 pi r^3) on the axis
    assert rig.wires.overlaps == 1
    rig.hardware.coils.off()
    assert rig.after(0.005, error_uT) == pytest.approx(200 / np.e, abs=0.02)
    assert rig.after(0.045, error_uT) == pytest.approx(0, abs=0.02)
    assert rig.wires.overlaps == 1


def test_a_coil_switched_on_in_mid_sample_counts_as_an_overlap(make_rig):
    rig = make_rig(magnetometer={"part": "rm3100"})
    magnetometer = rig.started("magnetometer")
    rig.hardware.timers[0].start(3, lambda timer: rig.hardware.coils.set(1, -1))
    magnetometer.read()
    assert rig.wires.overlaps == 1


@pytest.mark.parametrize("states", [(0, 1, 2), (3, 2, 1)])
def test_dipole_and_on_time_come_from_pins_and_duty(make_rig, board, states):
    rig = make_rig(board, coils={"dipole_A_m2": (1, 2, -3), "dipole_error_percent": 0, "bridge_states": states})
    coils = rig.hardware.coils
    rig.params.set("coil_voltage_percent", 50)
    coils.configure(rig.params)
    coils.set(1, -1)
    coils.set(2, 1)
    assert rig.plant.dipole == pytest.approx((0, -1, -1.5), abs=1e-4)
    rig.after(0.2, lambda: coils.set(1, 0))
    rig.after(0.1, rig.wires.flash_written)
    assert rig.wires.take_coil_times_s() == (0, -0.2, 0.3 if board == "rpi_pico" else 0.9)  # An STM32 erases first.
    rig.after(0.1, coils.off)
    rig.wires.flash_written()
    assert rig.wires.take_coil_times_s() == (0, 0, 0.1)
    assert rig.plant.dipole == (0, 0, 0)
    assert rig.wires.flash_writes_with_coils_on == 1


def test_wheel_is_taken_over_at_its_speed_then_commanded_then_released(make_rig, board):
    rig = make_rig(board)
    rig.plant.rpm[1] = -1234.5
    wheel = rig.started("wheel_y")
    assert (rig.plant.wheels[1], wheel.read_rpm()) == ("speed", -1234.5)
    wheel.set_rpm(800.3)
    assert rig.plant.rpm[1] == wheel.read_rpm() == 800.5
    wheel.stop()
    assert rig.plant.wheels[1] == "coast"


@pytest.mark.parametrize("period_ms", [100, 1000, 10000])
@pytest.mark.parametrize("latency_s", [0.25, 0.7])
@pytest.mark.parametrize(("device", "target"), [("sun_sensor", "sun"), ("nadir_sensor", "nadir")])
def test_camera_gives_the_direction_at_the_time_it_states(make_rig, board, device, target, period_ms, latency_s):
    errors = {"noise_deg": 0, "misalignment_deg": 0, "latency_s": latency_s}
    rig = make_rig(board, rate_deg_s=(0.1, 0.1, -0.2), **{device: errors})
    camera = rig.started(device)
    mounting = rotation(getattr(rig.params, device + "_mounting"))
    results = 0
    for _ in range(16):
        if direction := rig.after(period_ms / 1000, camera.read):
            truth = getattr(rig.plant.truth(camera.captured_ms / 1000), target)
            assert angle_deg(mounting.apply(direction), truth) < 0.008
            results += 1
    assert results == 16 if period_ms >= 1000 else 1 <= results <= 5


def test_cameras_see_nothing_in_eclipse_or_outside_their_view(make_rig):
    rig = make_rig()
    cameras = [rig.started("sun_sensor"), rig.started("nadir_sensor")]

    def seeing():
        return [rig.after(1, lambda: [camera.read() is not None for camera in cameras]) for _ in range(2)][-1]

    assert seeing() == [True, True]
    rig.plant.eclipse = True
    assert seeing() == [False, False]
    rig.plant.eclipse, rig.plant.sun, rig.plant.nadir = False, (0.96, 0.28, 0), (0.96, 0, 0.28)
    assert seeing() == [False, False]


@pytest.mark.parametrize("period_ms", [100, 1000, 10000])
@pytest.mark.parametrize("scalar", ["first", "last"])
def test_star_tracker_gives_the_attitude_at_the_time_it_states(make_rig, board, period_ms, scalar):
    errors = {"noise_deg": (0, 0), "misalignment_deg": 0, "scalar": scalar}
    rig = make_rig(board, rate_deg_s=(0.1, 0.1, -0.1), star_tracker=errors, uptime_ms=2**30 - 1500)
    tracker = rig.started("star_tracker")
    results = 0
    for _ in range(16):
        if quaternion := rig.after(period_ms / 1000, tracker.read):
            truth = rotation(rig.plant.truth((tracker.captured_ms + 1500) % 2**30 / 1000).quaternion)
            body = rotation(quaternion) * rotation(rig.params.star_tracker_mounting).inv()
            assert np.degrees((truth.inv() * body).magnitude()) < 0.012
            results += 1
    assert results == (16 if period_ms >= 1000 else 2)


def test_star_tracker_is_noisier_about_its_boresight(make_rig):
    rig = make_rig(star_tracker={"misalignment_deg": 0})
    tracker = rig.started("star_tracker")
    truth = rig.plant.start * rotation(rig.params.star_tracker_mounting)
    errors = (truth.inv() * rotation([rig.after(1, tracker.read) for _ in range(400)])).as_rotvec(degrees=True)
    assert errors.std(axis=0) == pytest.approx([0.0105, 0.0105, 0.03], rel=0.15)


@pytest.mark.parametrize(
    ("rate_deg_s", "view", "lifted"),
    [
        (0.31, {}, {"max_rate_deg_s": 100}),
        (0, {"sun": (0, 0.8, -0.6)}, {"sun_exclusion_deg": 0}),
        (0, {"nadir": (1, 0, 0)}, {"earth_exclusion_deg": 0}),
    ],
)
def test_star_tracker_has_no_solution_beyond_a_limit_until_it_is_lifted(make_rig, rate_deg_s, view, lifted):
    for keys in ({}, lifted):
        rig = make_rig(rate_deg_s=(0, rate_deg_s, 0), star_tracker=keys)
        vars(rig.plant).update(view)
        assert (rig.after(1, rig.started("star_tracker").read) is not None) == bool(keys)


@pytest.mark.parametrize("period_ms", [100, 333, 1000, 1700])
@pytest.mark.parametrize("float32", [False, True])
def test_gyro_gives_the_mean_rate_once_it_has_started(make_rig, board, period_ms, float32):
    errors = ("random_walk_deg_sqrt_h", "bias_arcsec_s", "bias_drift_deg_h", "scale_error_percent", "misalignment_deg")
    rate_deg_s = (-0.002, 250, -3)
    rig = make_rig(board, rate_deg_s=rate_deg_s, gyro=dict.fromkeys(errors, 0), float32=float32)
    gyro = rig.started("gyro")
    for _ in range(1000 // period_ms + 1):
        first = rig.after(period_ms / 1000, gyro.read)
        assert first is None or rig.wires.now_us > 1e6
    for _ in range(4):
        assert np.degrees(rig.after(period_ms / 1000, gyro.read)) == pytest.approx(rate_deg_s, abs=6e-5)


def test_gyro_driver_reaches_the_angle_random_walk(make_rig):
    rig = make_rig()
    gyro = rig.started("gyro")
    rates_deg_s = np.degrees([rig.after(1, gyro.read) for _ in range(402)][2:])
    assert rates_deg_s.std(axis=0) == pytest.approx([0.15 / 60] * 3, rel=0.12)
    assert 0.5 < np.abs(rates_deg_s.mean(axis=0)).max() * 3600 < 6.5


def test_gyro_recovers_from_an_overflowed_buffer_and_from_being_off(make_rig):
    rig = make_rig()
    gyro = rig.started("gyro")
    assert [rig.after(wait_s, gyro.read) is not None for wait_s in (1.1, 1, 5, 1, 0)] == [0, 1, 0, 1, 0]
    rig.after(0.5, gyro.stop)
    rig.after(100, gyro.start)
    assert [rig.after(wait_s, gyro.read) is not None for wait_s in (0.1, 1, 1)] == [0, 0, 1]


def test_a_seed_fixes_each_part_whatever_else_is_fitted(make_rig):
    rigs = [make_rig(seed=3), make_rig(seed=3, gyro={"fitted": False}), make_rig(seed=4)]
    same, without_gyro, other = (rig.after(1, rig.started("sun_sensor").read) for rig in rigs)
    assert same == without_gyro != other
