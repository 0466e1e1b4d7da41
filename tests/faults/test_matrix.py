"""What must hold whatever fails, and in whichever mode."""

import random

import pytest

from .flights import ECLIPSE
from .matrix import BEGINS_S, CASES, FAULTS, MODES, fly_case

ONLY_ON_LARGER_CRAFT = ("wheel_x", "wheel_y", "wheel_z", "gyro", "nadir_sensor", "star_tracker")
QUICK = random.Random(1).sample(CASES, 16)


def check(flown, mode):
    assert not flown.times("exception")
    assert flown.summary["coil_overlaps"] == flown.summary["flash_writes_with_coils_on"] == 0
    assert flown.during(BEGINS_S).rate.max() < 5
    if mode == "idle":
        assert flown.modes() == ["idle"] and flown.trace.coil_s.sum() == 0


@pytest.mark.parametrize(
    ("device", "kind", "mode"), [pytest.param(*case, marks=() if case in QUICK else pytest.mark.soak) for case in CASES]
)
def test_a_12u_by_day(device, kind, mode):
    check(fly_case(device, kind, mode), mode)


@pytest.mark.soak
@pytest.mark.parametrize(("device", "kind"), FAULTS)
def test_a_3u_in_another_orbit_by_night(device, kind):
    mode = MODES[1 + FAULTS.index((device, kind)) % 3]
    check(fly_case(device, kind, mode, "3u", phase_deg=ECLIPSE - 120), mode)


@pytest.mark.soak
@pytest.mark.parametrize(("device", "kind"), [each for each in FAULTS if each[0] not in ONLY_ON_LARGER_CRAFT])
def test_a_1u_with_coils_alone(device, kind):
    check(fly_case(device, kind, "nominal", "1u"), "nominal")
