"""Numbers on the link are pinned: a new mode, inhibit or device renumbers nothing."""

import pytest

from adcs import devices, modes
from adcs.link import dictionary
from adcs.modes.transitions import INHIBITS
from adcs_sim import paths
from adcs_sim.runtimes.loader import Sandbox

RELEASED_LIMITS = (
    "none no_ulab no_time no_orbit stale_time stale_orbit tumbling no_attitude no_actuators no_star_tracker fault "
    "repeated_resets"
)


def choices(packets, packet, field):
    return next(row[1] for row in packets[packet][1:] if row[0] == field)


@pytest.mark.parametrize(
    "numbers",
    [
        [modes.AUTO_NUMBER, *(mode.number for mode in modes.MODES.values())],
        [row[0] for row in devices.TABLE.values()],
        [row[0] for row in INHIBITS.values()],
    ],
)
def test_numbers_run_from_zero_without_a_gap_or_a_repeat(numbers):
    """A choice is sent as its place among the others, sorted by number."""
    assert sorted(numbers) == list(range(len(numbers)))


def test_the_limits_keep_their_numbers_and_every_device_has_a_bit():
    assert choices(dictionary.TELEMETRY, "state", "limit")[:12] == tuple(RELEASED_LIMITS.split())
    assert len(devices.DEVICES) <= 16


def test_a_fifth_mode_and_a_new_sensor_leave_the_other_numbers_alone(tmp_path):
    def edited(package, old, new):
        text = (paths.FIRMWARE_PACKAGE / package / "__init__.py").read_text()
        assert old in text
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text(text.replace(old, new))
        return tmp_path / package / "__init__.py"

    fifth = (
        'class Downlink(Nominal):\n    name, number = "downlink", 5\nMODES = {mode.name: mode() for mode in (Downlink, '
    )
    modules = {
        "adcs.modes": edited("modes", "MODES = {mode.name: mode() for mode in (", fifth),
        "adcs.devices": edited("devices", '    "gyro"', '    "photodiodes": (13, "sun"),\n    "gyro"'),
    }
    commands = Sandbox(modules=modules).load("adcs.link.dictionary").TELECOMMANDS
    assert choices(commands, "set_mode", "mode") == ("idle", "safe", "nominal", "imaging", "auto", "downlink")
    assert choices(commands, "set_device", "device") == (*devices.DEVICES, "photodiodes")
