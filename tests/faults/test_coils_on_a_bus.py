"""A DRV2605L keeps driving until it is told to stop, and the PROVES board has a watchdog and a deployment line."""

import pytest

from adcs_sim import paths

from .flights import Flown, Heard, fault

TUMBLE = {"mode": "safe", "rate_deg_s": (6, -5, 7)}
DRV2605 = {"coils": {"driver": "drv2605"}, "craft": "kit_1u", **TUMBLE}


def flown(duration_s, *faults, **keys):
    """The flight, its wires, and the times at which each axis was switched."""
    seen, edges = [], {}

    def probe(t_s, wires):
        seen.append(wires)
        edges.update(dict.fromkeys(edge for edge in wires.recent_edges if edge[1] != "sample"))

    return Heard(duration_s, *faults, probe=probe, **{"craft": "proves_1u", **TUMBLE} | keys), seen[0], list(edges)


def mid_pulse_s(**keys):
    """Just after the Z coil comes on, about 20 s into the flight without a fault."""
    return (
        next(t_s for t_s, name, direction in flown(25, **keys)[2] if t_s > 20 and name == "coil_z" and direction)
        + 0.002
    )


def longest_pulse_s(edges, coil):
    times = [(t_s, direction) for t_s, name, direction in edges if name == coil]
    return max(end - begin for (begin, direction), (end, _) in zip(times, times[1:], strict=False) if direction)


def edited_board(tmp_path, name, edit):
    (tmp_path / "board.py").write_text((paths.BOARDS / name / "board.py").read_text() + edit)
    return str(tmp_path)


@pytest.mark.parametrize(("kind", "on_for_s"), [("reset", 1), ("stuck", 8)])
def test_a_coil_keeps_driving_through_a_reset_and_is_stopped_before_flash_or_a_sample(kind, on_for_s):
    heard, wires, edges = flown(40, fault("processor", kind, mid_pulse_s()))
    assert len(heard.events("boot")) == 2 and on_for_s < longest_pulse_s(edges, "coil_z") < on_for_s + 2
    assert wires.overlaps == wires.flash_writes_with_coils_on == 0


@pytest.mark.parametrize("keys", [{}, DRV2605], ids=["by the expander", "by a pin"])
def test_a_coil_on_a_dead_bus_loses_its_supply_and_is_driven_again_afterwards(keys):
    heard, wires, edges = flown(60, fault("i2c", "dead", mid_pulse_s(**keys), 40, bus=0), **keys)
    assert max(longest_pulse_s(edges, coil) for coil in ("coil_x", "coil_y", "coil_z")) < 0.9 and wires.overlaps == 0
    assert "coil_z: no answer" in heard.events("device_lost") and "coil_z" in heard.events("device_recovered")
    assert {name for t_s, name, direction in edges if t_s > 45 and direction} == {"coil_x", "coil_y", "coil_z"}


def test_with_no_supply_switch_no_sample_is_taken_until_the_coil_is_off(tmp_path):
    board = edited_board(tmp_path, "proves_v5", "for row in PARTS: row[2].pop('supply', None)\n")
    heard, wires, edges = flown(40, fault("i2c", "dead", mid_pulse_s(), 23, bus=0), board=board)
    assert longest_pulse_s(edges, "coil_z") > 1.5 and wires.overlaps == 0 and not heard.events("device_lost")


def test_one_that_stays_on_for_good_does_not_keep_the_others_from_detumbling(tmp_path):
    board = edited_board(tmp_path, "proves_v5", "for row in PARTS: row[2].pop('supply', None)\n")
    heard, _, edges = flown(60, fault("i2c", "dead", mid_pulse_s(), channel=5), board=board)
    assert heard.events("device_lost") == ["coil_z: no answer"]
    assert {name for t_s, name, direction in edges if t_s > 50 and direction} == {"coil_x", "coil_y"}


@pytest.mark.parametrize(("reset_line", "lost"), [(26, 0), (None, 4)])
def test_a_stuck_channel_costs_only_that_channel_where_there_is_a_reset_line(tmp_path, reset_line, lost):
    edit = f"for row in PARTS[2:]: row[2].pop('supply', None); row[2]['mux'] = (0x77, {reset_line})\n"
    heard, _, _ = flown(60, fault("i2c", "dead", 20, channel=7), board=edited_board(tmp_path, "proves_v5", edit))
    assert len(heard.events("device_lost")) == lost
    if reset_line:
        light = heard.of("environment")[-1]
        assert [number for number in range(6) if light[f"light_{number}"] != light[f"light_{number}"]] == [4]
        assert heard.events("device_degraded") == ["light_sensors: left out 4"]


def test_the_two_coils_of_a_pair_add_up_and_may_differ(adcs_board):
    board = adcs_board("proves_1u", coils={"dipole_error_percent": 0, "first_share_percent": [75, 50, 50]})
    board.hardware.coils.start()
    board.hardware.coils.set(0, -1)
    board.hardware.coils.set(2, 1)
    dipoles = [coil.dipole_A_m2 for coils in board.wires.coils for coil in coils]
    assert dipoles == pytest.approx([-0.087, -0.029, 0, 0, 0.0087])


def test_the_external_watchdog_is_fed_also_in_maintenance_and_port_a_is_never_touched():
    faults = [fault("i2c", kind, at_s, at_s + 5) for kind, at_s in (("dead", 10.5), ("stuck", 30.5), ("spike", 50.5))]
    heard, wires, _ = flown(90, *faults, flash={"maintenance": b""})
    assert heard.of("health")[-1]["uptime_s"] > 75 and wires.assembly.expanders[0].port_a_changes == 0


def test_the_external_watchdog_resets_a_board_that_hangs_in_maintenance():
    heard, _, _ = flown(60, fault("processor", "stuck", 10), flash={"maintenance": b""})
    assert not heard.of("state", 11, 32) and heard.of("state", 36)


def test_a_long_cycle_feeds_both_watchdogs():
    flight = Flown(120, craft="proves_1u", mode="safe", rate_deg_s=(0.3, 0.3, 0.3), flight={"period_ms": 10000})
    assert len(flight.times("boot")) == 1 and flight.trace.coil_s.max() > 2
