"""Every fault of the low-cost presets' parts: as built and detumbling, and with calibrated parts holding the Sun."""

import pytest

from adcs_sim.parts.fault import FAULT_KINDS

from .flights import Flown, fault

KITS = ("kit_1u", "kit_3u", "proves_1u")
BEGINS_S, ENDS_S, DURATION_S = 120.3, 220, 330
CALIBRATED = {
    "magnetometer": {"offset_error_uT": 0.1, "scale_error_percent": 0.2, "offset_drift_uT_K": 0},
    "gyro": {"bias_arcsec_s": 5, "bias_drift_deg_h": 0.5, "bias_drift_deg_s_K": 0},
}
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


def fly(kit, device, kind, which, **keys):
    gain = {"gain": 0.5 if device == "coil_x" else 10} if kind == "scaled" else {}
    struck = fault(device, kind, BEGINS_S, ENDS_S, **gain, **which)
    flown = Flown(DURATION_S, struck, craft=kit, orbit=BY_DAY, seed=faults(kit).index((device, kind, which)), **keys)
    assert not flown.times("exception")
    assert flown.summary["coil_overlaps"] == flown.summary["flash_writes_with_coils_on"] == 0
    assert kind == "reversed" or not flown.times("polarity")
    return flown


@pytest.mark.parametrize(("kit", "device", "kind", "which"), cases(lambda kit, number: number % 9 == 3 * kit))
def test_as_built_it_goes_on_detumbling(kit, device, kind, which):
    flown = fly(kit, device, kind, which, mode="safe", rate_deg_s=(5.7, -4.8, 6.7))
    assert flown.trace.rate.max() < 10.5 and flown.trace.rate.iloc[-1] < flown.during(ENDS_S + 20).rate.iloc[0] < 9


@pytest.mark.parametrize(("kit", "device", "kind", "which"), cases(lambda kit, number: number % 3 == kit))
def test_with_calibrated_parts_it_responds_as_documented(request, kit, device, kind, which):
    if (kit, device, kind) == ("kit_1u", "coil_x", "dead"):
        request.applymarker(pytest.mark.xfail(strict=True, reason="once it recovers, the coil is taken for reversed"))
    flown = fly(kit, device, kind, which, mode="nominal", **CALIBRATED)
    assert flown.during(BEGINS_S).rate.max() < 5
    assert [event for event in flown.summary["events"] if event["t_s"] < BEGINS_S and "device" in event["name"]] == []
    if event := promised(kit, device, kind, which):
        assert [t_s for t_s in flown.times(*event) if t_s > BEGINS_S]
        if event[0].startswith("device"):
            assert flown.times("device_recovered", event[1].split(":")[0])[-1] > ENDS_S


@pytest.mark.parametrize("kit", KITS)
@pytest.mark.parametrize("runtime", ["cpython", pytest.param("micropython", marks=pytest.mark.soak)])
def test_each_preset_detumbles_from_10_deg_s(adcs_fly, kit, runtime):
    flown = adcs_fly(kit, duration_s=3000, runtime=runtime)
    assert flown.summary["requirements"][0]["verdict"] == "pass" and flown.summary["coil_overlaps"] == 0


@pytest.mark.parametrize("kit", KITS)
def test_each_preset_starts_on_real_micropython_as_on_cpython(adcs_fly, kit):
    ours, real = (adcs_fly(kit, duration_s=60, runtime=runtime).trace for runtime in ("cpython", "micropython"))
    assert real.filter(regex="^rate_").to_numpy() == pytest.approx(ours.filter(regex="^rate_").to_numpy(), abs=0.01)
    assert real.coil_x_s.abs().sum() > 1
