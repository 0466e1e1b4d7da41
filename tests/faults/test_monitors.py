"""Each condition of each monitor, on its own: a flight usually has a second one that would cover for it."""

import random
from math import cos, radians, sin
from types import SimpleNamespace

import pytest

from adcs.fdir.sign_jump import sign_jumped
from adcs_sim.runtimes.loader import Sandbox

THREE_WHEELS = ("wheel_x", "wheel_y", "wheel_z")
FIELD_T = (30e-6, 0.0, 0.0)
FAST = (radians(4), 0.0, 0.0)
STRONG_COILS = {"coil_dipole_A_m2": (10.0, -10.0, 10.0)}  # No rise is too quick for them, so none is excused.


class Parts:
    """The records that the monitors are handed, for the 12U at rest."""

    def __init__(self, wheels=THREE_WHEELS):
        self.load = load = Sandbox().load
        self.params, self.status = load("adcs.params").Parameters(), load("adcs.state").Status()
        self.craft, self.state = load("adcs.craft").Craft(self.params, wheels), load("adcs.state").State()
        vars(self.state).update(field_T=FIELD_T, field_fresh=True, rate_known=True, attitude_known=True)

    def set(self, **state):
        vars(self.state).update(state)
        return self.state

    def measure(self, device, kind, value, noise=0.003):
        measurement = self.load("adcs.state").Measurement(device, kind)
        measurement.value, measurement.noise = value, noise
        return measurement


def tumbling_after(parts, monitor, cycles, **state):
    for _ in range(cycles):
        monitor.update(parts.set(**state), parts.craft)
    return monitor.tumbling


@pytest.mark.parametrize(
    ("state", "tumbling"),
    [
        ({"rate_rad_s": FAST}, True),
        ({"rate_rad_s": FAST, "rate_known": False}, False),
        ({"gyro_rad_s": FAST}, True),  # a spin about the field, which a filter may reject
        ({"gyro_rad_s": FAST, "lost": {"gyro"}}, False),
        ({"field_rate_T_s": (0, 2.5e-6, 0)}, True),
        ({"field_rate_T_s": (0, 2.5e-6, 0), "field_fresh": False}, False),
    ],
)
def test_any_one_valid_source_declares_a_tumble_in_two_cycles(state, tumbling):
    parts = Parts()
    monitor = parts.load("adcs.fdir.tumble").TumbleMonitor(parts.params)
    assert not tumbling_after(parts, monitor, 31) and not tumbling_after(parts, monitor, 1, **state)
    assert tumbling_after(parts, monitor, 1) == tumbling


@pytest.mark.parametrize(
    ("wheels", "state", "tumbling"),
    [
        (THREE_WHEELS, {"rate_rad_s": (radians(1.4), 0, 0)}, False),
        (THREE_WHEELS, {"rate_rad_s": (radians(1.6), 0, 0)}, True),
        (THREE_WHEELS, {"rate_rad_s": (radians(1.4), 0, 0), "wheel_momentum_N_m_s": (0.022, 0, 0)}, True),
        (THREE_WHEELS, {"rate_known": False}, True),
        ((), {"rate_rad_s": (radians(0.6), 0, 0)}, True),
        ((), {"rate_rad_s": (radians(0.4), 0, 0)}, False),
    ],
)
def test_a_tumble_ends_only_at_a_known_rate_that_the_actuators_can_absorb(wheels, state, tumbling):
    parts = Parts(wheels)
    monitor = parts.load("adcs.fdir.tumble").TumbleMonitor(parts.params)
    assert tumbling_after(parts, monitor, 29, **state) and tumbling_after(parts, monitor, 2) == tumbling


@pytest.mark.parametrize(
    ("readings", "jumped"),
    [
        ((900, -700, -450), True),
        ((900, 0, 0), False),  # seized
        ((100, -10, -10), False),  # through zero, within the noise
        ((900, -2000, -2000), False),  # an offset
        ((900, -900, 900), False),  # a spike
    ],
)
def test_a_sign_jump_is_a_reading_that_becomes_its_own_negative_and_stays_so(readings, jumped):
    assert sign_jumped(*((reading,) for reading in readings), 30, 350) == jumped


def learnt(coil_gains, variance):
    values, priors = {"coil_gain": coil_gains, "dipole": (0, 0, 0)}, {"dipole": ((0, 0, 0), 0.1)}
    return SimpleNamespace(values=values, priors=priors, sigmas=lambda name: (variance**0.5,) * 3)


class Field:
    """A `FieldRate` that is fed a field of 30 uT turning about Z."""

    def __init__(self):
        parts = Parts()
        self.rate, self.angle = parts.load("adcs.estimation.field_rate").FieldRate(7500), 0.0
        self.rate.configure(parts.params)

    def turn(self, deg, gain=1.0, add=0):
        self.angle += radians(deg)
        return self.rate.update([round(gain * 2250 * f(self.angle)) + add for f in (cos, sin)] + [0], 1000)


def test_the_fields_rate_spans_one_missed_sample_but_not_two():
    field = Field()
    for missed, interval_ms in ((0, 0), (0, 1000), (1, 2000), (2, 0), (0, 1000)):
        for _ in range(missed):
            field.rate.skip(1000)
        assert field.turn(2 * (1 + missed)) and field.rate.interval_ms == interval_ms


def test_a_spike_is_refused_and_a_step_starts_the_rate_again():
    field = Field()
    assert [field.turn(2, add=add) for add in (0, 0, 0, 1500, 0, 0)] == [True, True, True, False, True, True]
    assert [field.turn(2, add=1500) for _ in range(3)] == [False, False, True] and field.rate.interval_ms == 0


def test_a_leap_out_of_range_is_refused_even_across_a_gap_but_a_first_sample_is_not():
    field = Field()
    assert field.turn(2, gain=10) and not field.rate.in_range
    field = Field()
    assert field.turn(2) and field.turn(2)
    field.rate.skip(1000)
    field.rate.skip(1000)
    assert not field.turn(6, gain=10) and field.turn(2)


def spin_diagnoses(rates_deg_s, from_filter, **parameters):
    """What the spin-up monitor reports of a spin about Z, given its rate in each second."""
    parts, field = Parts(), Field()
    vars(parts.params).update(parameters)
    monitor, found = parts.load("adcs.fdir.spin_up").SpinUpMonitor(parts.params, [1, 1, 1]), []
    for rate in rates_deg_s:
        field.turn(rate)
        found.append(monitor.update(field.rate, round(rate**2) if from_filter else 0))
    return [each for each in found if each]


@pytest.mark.parametrize("from_filter", [False, True])
@pytest.mark.parametrize(
    ("rates_deg_s", "parameters", "expected"),
    [
        ([5 + t / 50 for t in range(400)], {}, ["growing"]),
        ([5 + t / 200 for t in range(900)], {}, ["growing"]),
        ([4] * 200 + [9] * 800, {}, []),
        ([10 + t / 900 for t in range(2900)], {}, ["growing"]),
        ([10] * 2900, {}, ["stalled"]),
        ([10 - t / 900 for t in range(2900)], {}, []),
        ([2.5] * 2900, {}, []),
        ([5] * 2900, {"safe_law": "spin", "spin_rate_deg_s": 5}, []),
    ],
    ids=["quick growth", "coils' growth", "hidden at first", "slow growth", "stall", "progress", "slow", "commanded"],
)
def test_the_spin_up_monitor(rates_deg_s, parameters, expected, from_filter):
    assert spin_diagnoses(rates_deg_s, from_filter, **parameters) == expected


def test_a_change_of_the_coils_signs_gives_the_spin_a_new_baseline():
    parts, field, signs = Parts(), Field(), [1, 1, 1]
    vars(parts.params).update(STRONG_COILS)
    monitor = parts.load("adcs.fdir.spin_up").SpinUpMonitor(parts.params, signs)
    for t_s in range(200):
        signs[0], rate = (1, 3) if t_s < 100 else (-1, 7)
        field.turn(rate)
        assert not monitor.update(field.rate, rate**2)


def test_the_noise_of_a_field_at_rest_is_no_spin():
    parts, field, rng = Parts(), Field(), random.Random(1)
    vars(parts.params).update(STRONG_COILS)
    monitor = parts.load("adcs.fdir.spin_up").SpinUpMonitor(parts.params, [1, 1, 1])
    for t_s in range(3000):
        field.turn(0, add=round(rng.gauss(0, 1 if t_s < 100 else 8)))
        assert not monitor.update(field.rate, 0)


@pytest.mark.parametrize(("target", "attitude_known", "used"), [("field", 0, False), ("field", 1, True), ("", 0, True)])
def test_a_rate_about_a_field_that_is_held_on_one_axis_needs_an_attitude(target, attitude_known, used):
    parts = Parts()
    estimator = parts.load("adcs.estimation.estimator").Estimator(parts.params, parts.status)
    estimator.filter = SimpleNamespace(rate_sigma_rad_s=0.001)
    assert (
        bool(estimator.spin_deg2_s2(parts.set(rate_rad_s=FAST, target=target, attitude_known=attitude_known))) == used
    )


def test_one_high_estimate_is_no_spin_up():
    assert spin_diagnoses([3] * 100 + [7] * 6 + [3] * 100, True, **STRONG_COILS) == []


@pytest.mark.parametrize(
    ("gains", "variance", "state", "expected"),
    [
        ((1, -1, 1), 0.01, {}, (1, -1, 1)),
        ((1, 1, 0.1), 0.01, {}, (1, 1, 0)),
        ((1, -1, 1), 0.2, {}, None),
        ((2.5, -1, 1), 0.01, {}, None),
        ((1, -1, 1), 0.01, {"attitude_known": False}, None),
        ((1, -1, 1), 0.01, {"field_fresh": False}, None),
        ((1, -1, 1), 0.01, {"gate_results": {"gyro": False}}, None),
    ],
)
def test_a_coil_is_diagnosed_from_a_gain_only_if_that_is_certain_and_lasts(gains, variance, state, expected):
    parts = Parts()
    monitor = parts.load("adcs.fdir.coils").CoilMonitor(parts.craft, parts.status)
    estimate = learnt(gains, variance)
    found = [monitor.update(parts.set(**state), estimate, 0) for _ in range(50)]
    assert not any(found[:45]) and found[-1] == expected


def test_a_coils_diagnosis_must_last_longer_once_a_spin_up_has_undone_one():
    parts = Parts()
    responder = parts.load("adcs.fdir.responder").Responder(parts.params, parts.status, SimpleNamespace(uptime_s=0))
    assert responder.set_coil_strengths((1, -1, 1)) and parts.status.coil_signs == [1, -1, 1]
    responder.search_coil_signs(True)
    assert parts.status.coil_signs == [1, 1, 1]
    monitor = parts.load("adcs.fdir.coils").CoilMonitor(parts.craft, parts.status)
    estimate = learnt((1, -1, 1), 0.01)
    assert [bool(monitor.update(parts.state, estimate, 0)) for _ in range(200)].index(True) > 175


@pytest.mark.parametrize(
    ("cameras", "coil_signs", "state", "distorted", "expected"),
    [
        (2, [1, 1, 1], {}, False, True),
        (1, [1, 1, 1], {}, False, False),
        (1, [-1, -1, -1], {}, False, True),
        (2, [1, 1, 1], {}, True, False),
        (2, [1, 1, 1], {"field_fresh": False}, False, False),
        (2, [1, 1, 1], {"gate_results": {"star_tracker": True}}, False, False),
        (2, [1, 1, 1], {"gate_results": {"magnetometer": True, "sun_sensor": True}}, False, False),
        (2, [1, 1, 1], {"field_T": (-15e-6, 26e-6, 0)}, False, False),  # wrong, but not reversed
    ],
)
def test_the_magnetometer_is_reversed_only_on_the_evidence_of_two_others(
    cameras, coil_signs, state, distorted, expected
):
    parts, directions = Parts(), {"sun": (0.6, 0.0, 0.8), "nadir": (-0.8, 0.0, 0.6)}
    monitor = parts.load("adcs.fdir.field").FieldMonitor(parts.status)
    parts.status.coil_signs, parts.status.field_distorted = coil_signs, distorted
    measurements = [parts.measure(kind + "_sensor", kind, value) for kind, value in directions.items()][:cameras]
    parts.set(**{"field_T": (-30e-6, 0, 0), "measurements": measurements} | state)
    found = [
        monitor.reversed(parts.state, SimpleNamespace(field_T=FIELD_T, direction=directions.get)) for _ in range(20)
    ]
    assert not any(found[:19]) and found[19] == expected


def test_a_direction_across_the_field_says_nothing_of_its_sign():
    parts, across = Parts(), (0.1, 0.0, 0.995)
    monitor = parts.load("adcs.fdir.field").FieldMonitor(parts.status)
    parts.set(field_T=(-30e-6, 0, 0), measurements=[parts.measure(kind, kind, across) for kind in ("sun", "nadir")])
    model = SimpleNamespace(field_T=FIELD_T, direction=lambda kind: across)
    assert not any(monitor.reversed(parts.state, model) for _ in range(30))


def test_a_reversed_magnetometer_undoes_the_coil_signs_that_made_up_for_it():
    parts = Parts()
    responder = parts.load("adcs.fdir.responder").Responder(parts.params, parts.status, SimpleNamespace(uptime_s=0))
    assert responder.set_coil_strengths((-1, -1, -1)) and responder.reverse("magnetometer")
    assert parts.status.reversed == {"magnetometer"} and parts.status.coil_signs == [1, 1, 1]


@pytest.mark.parametrize("counts", [2250, 12000], ids=["in range", "with too high a gain"])
@pytest.mark.parametrize(("missed", "reversed_"), [(0, {"magnetometer"}), (1, set()), (18, set())])
def test_a_magnetometers_sign_jump_counts_only_in_successive_samples(missed, reversed_, counts):
    parts = Parts()
    driver = SimpleNamespace(counts=[0, 0, 0], counts_per_100uT=7500, read=lambda: None)
    device = SimpleNamespace(driver=driver, ready=lambda *_: device.running, report_pass=bool, report_fail=bool)
    responder = parts.load("adcs.fdir.responder").Responder(parts.params, parts.status, SimpleNamespace(uptime_s=0))
    detumbler = parts.load("adcs.core.detumbler").Detumbler(device, parts.params, parts.status, responder)
    for noise, sign in enumerate([1, 1, 1, *[0] * missed, -1, -1]):
        driver.counts[:], device.running = (counts * sign, noise, 0), bool(sign)
        detumbler.sense(1000, 0)
    assert parts.status.reversed == reversed_


@pytest.mark.parametrize(
    ("distorted", "shortened", "expected"),
    [(False, False, ((0.75, 0, 0), False)), (True, False, ((1, 0, 0), False)), (False, True, ((-0.25, 0, 0), True))],
)
def test_safe_mode_cancels_no_dipole_in_a_distorted_field_and_flies_b_dot_on_a_shortened_cycle(
    distorted, shortened, expected
):
    parts = Parts()
    parts.params.cancel_dipole, parts.status.field_distorted = True, distorted
    controller = parts.load("adcs.core.controller").Controller(parts.params, parts.status)
    controller.law = SimpleNamespace(update=lambda state: ((0, 0, 0), (1, 0, 0)))
    assert controller.detumble(parts.set(residual_dipole_A_m2=(0.25, 0, 0)), shortened) == expected


def energy_diagnoses(strength, kicks):
    """The X coil brakes a spin about Z, with that true `strength`. At each of `kicks` the rate's estimate steps up."""
    parts, rate_rad_s, found = Parts(), 0.2, []
    monitor = parts.load("adcs.fdir.coils").CoilMonitor(parts.craft, parts.status)
    estimate = learnt((1, 1, 1), 1.0)
    for t_s in range(600):
        rate_rad_s = (rate_rad_s - strength * 30e-6 / parts.craft.inertia[2][2]) * kicks.get(t_s, 1)
        state = parts.set(mode="safe", rate_rad_s=(0, 0, rate_rad_s), field_T=(0, 30e-6, 0), dipole_A_m2=(-1, 0, 0))
        found.append(monitor.update(state, estimate, 100))
    return {each for each in found if each}


@pytest.mark.parametrize(
    ("strength", "kicks", "expected"),
    [(1, {}, set()), (-1, {}, {(-1, 1, 1)}), (0, {}, {(0, 1, 1)}), (1, {80: 1.3}, set()), (-4, {}, set())],
    ids=["healthy", "reversed", "dead", "one correction of the estimate", "another torque"],
)
def test_a_coil_is_diagnosed_from_the_energy_only_if_its_work_explains_several_windows(strength, kicks, expected):
    assert energy_diagnoses(strength, kicks) == expected


@pytest.mark.parametrize(("matched_s", "withheld"), [(100, True), (0, False)])
def test_a_distorted_field_is_withheld_from_the_filters_only_if_it_once_matched(matched_s, withheld):
    parts, model = Parts(), SimpleNamespace(field_T=FIELD_T)
    monitor = parts.load("adcs.fdir.field").FieldMonitor(parts.status)
    assert not any(monitor.magnitude_fault(parts.state, model) for _ in range(matched_s))
    assert [monitor.magnitude_fault(parts.set(field_T=(45e-6, 0, 0)), model) for _ in range(3)][-1] == withheld
    flags = [
        (monitor.magnitude_fault(parts.set(field_T=FIELD_T), model), parts.status.field_distorted) for _ in range(1220)
    ]
    assert flags[1150] == (withheld, True) and flags[-1] == (False, False) and len(parts.status.events) == 1


def test_without_a_model_a_strength_that_swings_is_a_distortion():
    parts = Parts()
    monitor = parts.load("adcs.fdir.field").FieldMonitor(parts.status)
    for swing_T, distorted in ((0, False), (15e-6, True)):
        for t_s in range(60):
            monitor.magnitude_fault(parts.set(field_T=(30e-6 + swing_T * sin(0.2 * t_s), 0, 0)), None)
        assert parts.status.field_distorted == distorted


def wheel_found(body, gyro=None, field=FIELD_T, distorted=False, steps=False, rpm_s=40.0):
    """The Z wheel speeds up from 12 s on. `body` and `gyro` are the reactions, as shares of the right one."""
    parts, angle = Parts(), 0.0
    monitor = parts.load("adcs.fdir.wheels").WheelMonitor(parts.craft, 4.95e-6)
    for t_s in range(30):
        rpm = rpm_s * max(t_s - 12, 0)
        right_rad_s = -rpm * 4.95e-6 / 0.13
        angle -= body * right_rad_s
        seen = (field[0] * cos(angle), field[0] * sin(angle), field[2])
        measurements = [parts.measure("magnetometer", "field", seen, 1e-7)]
        if gyro is not None:
            measurements.append(parts.measure("gyro", "rate", (0.0, 0.0, gyro * right_rad_s)))
        state = parts.set(measurements=measurements, field_steps=t_s // 5 * steps)
        if (index := monitor.update(state, [0.0, 0.0, rpm], distorted)) >= 0:
            return index
    return None


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"body": -1}, 2),
        ({"body": 1}, None),
        ({"body": 0}, None),  # It absorbs a torque.
        ({"body": -1, "rpm_s": 8.0}, None),  # A disturbance could make so small a change.
        ({"body": -0.45}, None),  # It absorbs more of a torque than its own.
        ({"body": -3}, None),  # Something else turns the body.
        ({"body": -1, "distorted": True}, None),
        ({"body": -1, "steps": True}, None),
        ({"body": 1, "gyro": -1}, None),  # The field shows that it is the gyro that is reversed.
        ({"body": -1, "gyro": -1, "field": (0.0, 0.0, 30e-6)}, 2),
    ],
)
def test_a_wheel_is_reversed_only_if_the_best_placed_sensor_sees_the_opposite_reaction(keys, expected):
    assert wheel_found(**keys) == expected
