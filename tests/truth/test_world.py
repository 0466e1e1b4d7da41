"""Albedo, temperature, the dipole in sunlight, and the errors of the uplinked orbit and of the clock."""

import math

import numpy as np
import pytest

from adcs_sim import scenario, simulation
from adcs_sim.errors import InputError
from adcs_sim.parts.light import earth_light
from adcs_sim.scenario.elements import EARTH_RADIUS_KM, Elements
from adcs_sim.truth.daylight import Daylight, albedo_map
from adcs_sim.truth.plant import Plant

UP = np.array([0.6, 0.0, 0.8])
ACROSS = np.array([0.0, 1.0, 0.0])


def on_a_plate_facing_nadir(radius_ratio, sun_angle_deg):
    angle = math.radians(sun_angle_deg)
    sun = UP * math.cos(angle) + ACROSS * math.sin(angle)
    cells = Daylight(1.0, np.full((1, 1), 0.3)).cells(UP * EARTH_RADIUS_KM / radius_ratio, sun, 0.0)
    return earth_light(*cells, tuple(-UP), 1.0, math.pi / 2)


@pytest.mark.parametrize("altitude_km", [300, 500, 1500])
@pytest.mark.parametrize("sun_angle_deg", [0, 50])
def test_a_uniform_earth_gives_the_closed_form_for_a_lambertian_sphere(altitude_km, sun_angle_deg):
    """The integral of the Sun's cosine over the disc, while the whole disc is lit."""
    r = EARTH_RADIUS_KM / (EARTH_RADIUS_KM + altitude_km)
    view = r**3 / 2 + (1 + r * r) / 4 - (1 - r * r) ** 2 / (8 * r) * math.log((1 + r) / (1 - r))
    expected = 0.3 * view * math.cos(math.radians(sun_angle_deg))
    assert on_a_plate_facing_nadir(r, sun_angle_deg) == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize("phase_deg", [0, 60, 90, 120])
def test_from_afar_it_follows_lamberts_phase_law(phase_deg):
    phase = math.radians(phase_deg)
    expected = 2 / 3 * 0.3 * 0.001**2 * (math.sin(phase) + (math.pi - phase) * math.cos(phase)) / math.pi
    assert on_a_plate_facing_nadir(0.001, phase_deg) == pytest.approx(expected, rel=0.03)


def test_the_map_runs_from_a_tenth_to_six_tenths_and_is_brighter_at_the_poles():
    albedo = albedo_map(0.3, np.random.default_rng(1))
    assert (albedo.min(), albedo.mean(), albedo.max()) == pytest.approx((0.1, 0.3, 0.6), abs=0.001)
    assert albedo[[0, -1]].mean() > 0.45 and albedo[20:28].mean() < 0.25 and albedo[24].std() > 0.04


def history(duration_s, **keys):
    plant = Plant(scenario.load("kit_1u", keys), np.random.default_rng(1))
    return [plant.advance(t_s) or plant.truth() for t_s in range(0, duration_s, 10)]


def test_the_temperature_follows_sunlight_and_eclipse_with_a_lag_of_ten_minutes():
    truths = history(9000, orbit={"arg_latitude_deg": 70})
    dusk = next(i for i, truth in enumerate(truths) if truth.eclipse)
    assert truths[60].warming_K == pytest.approx(15 * (1 - 1 / math.e), abs=0.05)
    assert truths[dusk + 60].warming_K + 15 == pytest.approx((truths[dusk].warming_K + 15) / math.e, abs=0.05)


@pytest.mark.parametrize(("phase_deg", "eclipse"), [(70, False), (330, True)])
def test_the_added_dipole_acts_only_in_sunlight(phase_deg, eclipse):
    def turned(percent):
        keys = {"spacecraft": {"sunlit_dipole_percent": percent}, "initial": {"rate_deg_s": [0, 0, 0]}}
        truth = history(20, orbit={"arg_latitude_deg": phase_deg}, **keys)[-1]
        assert truth.eclipse == eclipse
        return np.array(truth.rate_rad_s), np.linalg.norm(truth.field_T)

    (without, field_T), (added, _) = turned(0), turned(20)
    dipole_A_m2 = np.linalg.norm(scenario.load("kit_1u").spacecraft.residual_dipole_A_m2)
    share = np.linalg.norm(added - without) * 0.0021 / 10 / (dipole_A_m2 * field_T)
    assert share == 0 if eclipse else 0.05 < share < 0.22


def test_offset_and_bias_drift_with_temperature_by_the_stated_amounts(adcs_board):
    def readings(seed, swing_K):
        keys = {"initial": {"rate_deg_s": [0, 0, 0]}, "orbit": {"arg_latitude_deg": 70}}
        board = adcs_board("kit_1u", seed=seed, environment={"temperature_swing_K": swing_K}, **keys)
        magnetometer, gyro = (board.hardware.open(name) for name in ("magnetometer", "gyro"))
        board.sleep(600)
        magnetometer.start(), gyro.start(), board.sleep(1), magnetometer.read()
        return np.array([*np.array(magnetometer.counts) * 0.075, *np.degrees(gyro.read()), gyro.temperature_C])

    per_K = np.array([readings(seed, 60) - readings(seed, 0) for seed in range(8)]) / (60 * (1 - 1 / math.e))
    assert (per_K[:, :3].std(), per_K[:, 3:6].std()) == pytest.approx((0.03, 0.01), rel=0.35)
    assert per_K[:, 6] == pytest.approx(1, abs=0.01)


def test_each_deployment_adds_its_step_to_the_magnetometers_reading(adcs_board):
    def readings_uT(*deployment):
        board = adcs_board("kit_1u", deployment=deployment)
        magnetometer = board.hardware.open("magnetometer")
        magnetometer.start()
        return np.array([(board.sleep(2), magnetometer.read(), list(magnetometer.counts))[2] for _ in range(3)]) * 0.075

    steps = [{"at_s": 3, "magnetometer_offset_uT": [10, 0, -4]}, {"at_s": 5, "magnetometer_offset_uT": [1, 2, 0]}]
    assert readings_uT(*steps) - readings_uT() == pytest.approx(
        np.array([[0, 0, 0], [10, 0, -4], [11, 2, -4]]), abs=0.2
    )
    with pytest.raises(InputError, match=r"deployment\[1\].inertia_kg_m2: expected it, or magnetometer_offset_uT"):
        readings_uT({"at_s": 3})


def packets(**keys):
    heard, flown = [], scenario.load("1u", keys)
    _, wires = simulation.wire_up(flown, lambda t_s, name, packet: heard.append((t_s, name, packet)))
    simulation.runtimes.run("cpython", wires, flown.board, {})
    return flown, heard


def test_the_firmware_is_sent_elements_that_are_out_along_track():
    flown, heard = packets(duration_s=5, orbit={"error_km": 10})
    sent = next(Elements(**packet["args"]) for _, name, packet in heard if packet.get("command") == "set_orbit")
    (true, velocity), (told, _) = (
        each.propagate(flown.start, np.array([3000.0])) for each in (flown.orbit.elements, sent)
    )
    assert (told - true)[0] == pytest.approx(10 * velocity[0] / np.linalg.norm(velocity), abs=0.05)


def test_the_error_of_the_uplink_outlives_a_new_orbit():
    tle = "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927\n"
    tle += "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537"
    assert scenario.load("kit_1u", {"orbit": {"tle": tle}}).orbit.error_km == 10
    assert scenario.load("kit_1u", {"bench": {}}).bench


def test_the_boards_clock_drifts_against_true_time():
    _, heard = packets(duration_s=100, clock_error_ppm=1000, flight={"estimator": "rkf"})
    t_s, _, last = heard[-1]
    assert last["ticks_ms"] == pytest.approx(1001 * t_s, abs=1) and t_s > 98


def test_low_cost_parts_default_to_low_cost_errors_and_the_others_keep_theirs():
    keys = {"magnetometer": {"part": "lis2mdl"}, "gyro": {"part": "lsm6dsox"}, "coils": {"driver": "bridge"}}
    cheap, kit, old = scenario.load("1u", keys | {"light_sensors": {}}), scenario.load("kit_1u"), scenario.load("1u")
    for table in ("magnetometer", "gyro", "coils", "light_sensors"):
        assert getattr(cheap, table).model_dump(exclude={"position_m"}) == getattr(kit, table).model_dump(
            exclude={"position_m"}
        )
    assert (old.magnetometer.offset_drift_uT_K, old.gyro.bias_drift_deg_s_K, old.light_sensors.fitted) == (0, 0, False)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"light_sensors": {"normals": [[1, 0, 0]] * 3}}, "light_sensors.normals: expected 4 to 12, not 3"),
        ({"light_sensors": {"normals": [[0, 0, 0]] * 4}}, r"light_sensors.normals\[1\]: expected a non-zero"),
        ({"light_sensors": {"curve": [1, -1, 0, 0]}}, "light_sensors.curve: expected"),
        ({"flight": {"coil_voltage_percent": 50}}, "must be 100 where coils_part is bridge"),
        ({"fault": [{"at_s": 0, "device": "coil_x", "kind": "reset"}]}, r"fault\[1\].kind"),
        ({"fault": [{"at_s": 0, "device": "light_sensors", "kind": "dead", "index": 6}]}, "has no light_sensors 6"),
        ({"board": "proves_v5"}, "coils.driver asks for bridge"),
    ],
)
def test_bad_input_is_named(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        simulation.fly(scenario.load("kit_1u", keys))
