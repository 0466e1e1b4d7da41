"""Every fault of the low-cost presets' uncalibrated parts: while detumbling, and in nominal mode."""

import pytest

from adcs_sim.parts.fault import FAULT_KINDS

from .flights import Flown, fault

KITS = ("kit_1u", "kit_3u", "proves_1u")
LASTS_S, AFTERWARDS_S = 100, 110
TUMBLING_S, POINTING_S = 120.3, 950.3  # when the fault begins
BY_DAY = {"inclination_deg": 97.4}

_DEVICES = ("magnetometer", "gyro", "light_sensors", "coil_x", "i2c", "processor")
_SINGLE_SENSORS = [("light_sensors", kind, {"index": 3}) for kind in ("dead", "stuck", "scaled")]
_ON_MULTIPLEXERS = [("i2c", kind, {"channel": 1}) for kind in ("dead", "stuck")]
_ON_PROVES = [("coil_x", "dead", {"index": 1}), ("i2c", "dead", {"bus": 0}), ("i2c", "dead", {"bus": 1})]


def faults(kit):
    found = [(device, kind, {}) for device in _DEVICES for kind in FAULT_KINDS[device]] + _SINGLE_SENSORS
    if kit != "proves_1u":
        found.remove(("coil_x", "reset", {}))
    return found + _ON_MULTIPLEXERS * (kit != "kit_3u") + _ON_PROVES * (kit == "proves_1u")


def promised(kit, device, kind, which):
    """The event that docs/faults.md promises, and the start of its detail."""
    if device == "magnetometer" and kind == "reversed":
        return "polarity", device
    if device in ("magnetometer", "gyro") and kind in ("dead", "stuck", "scaled"):
        return "device_lost", device
    if device == "light_sensors" and (kind == "stuck" or (kind == "dead" and kit != "kit_3u")):
        return "device_lost" if kind == "dead" and not which else "device_degraded", device
    if (kit, device, kind) == ("proves_1u", "coil_x", "dead"):
        return "device_degraded" if which else "device_lost", device
    if "channel" in which:
        return "device_degraded", "light_sensors: left out 1"
    if (device, kind) == ("i2c", "dead"):
        return "device_lost", "coil_x" if which == {"bus": 0} else "magnetometer"
    return ("boot", "") if device == "processor" and kind != "spike" else None


def cases(quick):
    """`make soak` flies those that `quick` leaves out."""
    return [
        pytest.param(kit, *case, id=f"{kit}-{case}", marks=() if quick(KITS.index(kit), number) else pytest.mark.soak)
        for kit in KITS
        for number, case in enumerate(faults(kit))
    ]


def fly(kit, device, kind, which, at_s, **keys):
    gain = {"gain": 0.5 if device == "coil_x" else 10} if kind == "scaled" else {}
    struck = fault(device, kind, at_s, at_s + LASTS_S, **gain, **which)
    seed = faults(kit).index((device, kind, which))
    flown = Flown(at_s + LASTS_S + AFTERWARDS_S, struck, craft=kit, orbit=BY_DAY, seed=seed, **keys)
    assert not flown.times("exception")
    assert flown.summary["coil_overlaps"] == flown.summary["flash_writes_with_coils_on"] == 0
    assert kind == "reversed" or not flown.times("polarity")
    return flown


@pytest.mark.parametrize(("kit", "device", "kind", "which"), cases(lambda kit, number: number % 9 == 3 * kit))
def test_it_goes_on_detumbling(kit, device, kind, which):
    flown = fly(kit, device, kind, which, TUMBLING_S, mode="safe", rate_deg_s=(5.7, -4.8, 6.7))
    after = flown.during(TUMBLING_S + LASTS_S + 20).rate
    # A spin about the field may stay level for minutes.
    assert flown.trace.rate.max() < 10.5 and after.iloc[-1] < 1.02 * after.iloc[0] < 9


@pytest.mark.parametrize(("kit", "device", "kind", "which"), cases(lambda kit, number: number % 6 == 2 * kit))
def test_in_nominal_mode_it_responds_as_documented(kit, device, kind, which):
    flown = fly(kit, device, kind, which, POINTING_S, rate_deg_s=(1, -1, 1))
    assert flown.modes(0, POINTING_S)[-1] == "nominal"
    assert flown.during(POINTING_S).rate.max() < (8 if (device, kind) == ("coil_x", "reversed") else 5)
    assert [event for event in flown.summary["events"] if event["t_s"] < POINTING_S and "device" in event["name"]] == []
    if event := promised(kit, device, kind, which):
        assert [t_s for t_s in flown.times(*event) if t_s > POINTING_S]
        if event[0].startswith("device"):
            assert flown.times("device_recovered", event[1].split(":")[0])[-1] > POINTING_S + LASTS_S


@pytest.mark.parametrize("kit", KITS)
@pytest.mark.parametrize("runtime", ["cpython", pytest.param("micropython", marks=pytest.mark.soak)])
def test_each_preset_detumbles_from_10_deg_s(adcs_fly, kit, runtime):
    flown = adcs_fly(kit, duration_s=3500, runtime=runtime)
    assert flown.trace.filter(regex="^rate_").abs().max(axis=1).min() < 1 and flown.summary["coil_overlaps"] == 0


@pytest.mark.parametrize("kit", KITS)
def test_each_preset_starts_on_real_micropython_as_on_cpython(adcs_fly, kit):
    ours, real = (adcs_fly(kit, duration_s=60, runtime=runtime).trace for runtime in ("cpython", "micropython"))
    assert real.filter(regex="^rate_").to_numpy() == pytest.approx(ours.filter(regex="^rate_").to_numpy(), abs=0.01)
    assert real.coil_x_s.abs().sum() > 1
