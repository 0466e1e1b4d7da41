"""What must hold whatever fails, and the response that docs/faults.md promises for each fault."""

from pathlib import Path

import pytest

from .flights import ECLIPSE
from .matrix import BEGINS_S, CASES, FAULTS, MODES, fly_case, in_use, outcome, row_name

ONLY_ON_LARGER_CRAFT = ("wheel_x", "wheel_y", "wheel_z", "gyro", "nadir_sensor", "star_tracker")
PAGE = (Path(__file__).parents[2] / "docs/faults.md").read_text()
DOCUMENTED = {
    (cells[0], cells[1]): cells[2:]
    for line in PAGE.splitlines()
    if len(cells := [cell.strip() for cell in line.split("|")[1:-1]]) == 4 + len(MODES)
}
# One flight for each row of the table, in a mode that uses the device. `make soak` flies the rest.
QUICK = {
    (row_name(device), kind): (device, kind, mode)
    for number, (device, kind) in enumerate(FAULTS)
    for mode in (MODES[-1], MODES[number % len(MODES)])
    if in_use(device, mode)
}.values()


def check(flown, kind, mode):
    assert not flown.times("exception")
    assert flown.summary["coil_overlaps"] == flown.summary["flash_writes_with_coils_on"] == 0
    assert flown.during(BEGINS_S).rate.max() < 5
    if kind != "reversed":
        assert not flown.times("polarity")
    if mode == "idle":
        assert flown.modes() == ["idle"] and flown.trace.coil_s.sum() == 0


@pytest.mark.parametrize(
    ("device", "kind", "mode"), [pytest.param(*case, marks=() if case in QUICK else pytest.mark.soak) for case in CASES]
)
def test_a_12u_by_day_responds_as_documented(device, kind, mode):
    flown = fly_case(device, kind, mode)
    check(flown, kind, mode)
    always, sometimes, *cells = DOCUMENTED[row_name(device), kind]
    always, sometimes = (set(filter(None, words.split(", "))) for words in (always, sometimes))
    peak_deg_s, *modes = cells[MODES.index(mode)].replace(",", "").split()
    result = outcome(flown, device, mode)
    assert (always if in_use(device, mode) else set()) <= result.responses <= always | sometimes
    assert result.peak_deg_s < float(peak_deg_s) + 0.3
    assert MODES.index(result.lowest_mode) >= MODES.index((modes or [mode])[0])
    assert MODES.index(result.last_mode) >= MODES.index((modes or [mode])[-1])


@pytest.mark.soak
@pytest.mark.parametrize(("device", "kind"), FAULTS)
def test_a_3u_in_another_orbit_by_night(device, kind):
    mode = MODES[1 + FAULTS.index((device, kind)) % 3]
    check(fly_case(device, kind, mode, "3u", phase_deg=ECLIPSE - 120), kind, mode)


@pytest.mark.soak
@pytest.mark.parametrize(("device", "kind"), [each for each in FAULTS if each[0] not in ONLY_ON_LARGER_CRAFT])
def test_a_1u_with_coils_alone(device, kind):
    check(fly_case(device, kind, "nominal", "1u"), kind, "nominal")
