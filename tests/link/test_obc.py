from datetime import UTC, datetime

import pytest

from adcs_sim.ground.obc import OnBoardComputer

START = datetime(2026, 3, 20, tzinfo=UTC)


@pytest.fixture
def fly(new_board, elements):
    """One-second cycles of a board that only remembers its commands. Returns (t_s, name, args) of each."""

    def fly(seconds, commands=(), resets=(), refuses=(), **options):
        obc = OnBoardComputer(START, elements, list(commands), lambda *_: None, **options)
        board, log = new_board(), []

        def handler(name, args):
            log.append((t_s, name, args))
            if name in refuses:
                raise ValueError("no")
            board.obey(name, args)

        for t_s in range(seconds):
            board.uplink += obc.transmit(t_s)
            assert len(board.uplink) <= 256
            if t_s in resets:
                board = new_board()
            board.link.poll(handler)
            known = dict(board.obeyed)
            board.send_state("set_time" in known, "set_orbit" in known)
            obc.receive(board.take(), t_s)
            board.time.sleep_ms(1000)
        return log

    return fly


def times(log, name):
    return [t_s for t_s, logged, _ in log if logged == name]


def test_time_and_orbit_go_up_at_once_and_the_time_again_each_hour(fly, elements):
    log = fly(3700)
    assert (times(log, "set_time"), times(log, "set_orbit")) == ([1, 3601], [1])
    assert (1, "set_orbit", elements) in log
    assert log[-1][2] == {"unix_s": START.timestamp() + 3600, "ms": 0, "at_ticks_ms": 3_600_000}


def test_time_and_orbit_can_be_withheld(fly):
    assert fly(10, sends_time=False, sends_orbit=False) == []


@pytest.mark.parametrize("reset_s", [1, 2, 20])
def test_after_a_reset_time_and_orbit_are_sent_again_with_a_stamp_of_the_new_boot(fly, reset_s):
    log = fly(30, resets=[reset_s])
    assert reset_s < times(log, "set_orbit")[-1] <= reset_s + 3
    time = [args for _, name, args in log if name == "set_time"][-1]
    assert time["unix_s"] - time["at_ticks_ms"] / 1000 == START.timestamp() + reset_s


def test_a_command_that_a_reset_swallowed_is_sent_again_but_not_a_reboot(fly):
    log = fly(40, [(10, "reset_estimator", {}), (20, "reboot", {}), (30, "save_parameters", {})], resets=[10, 20])
    assert (times(log, "reset_estimator"), times(log, "reboot"), times(log, "save_parameters")) == ([13], [], [30])


def test_a_burst_of_commands_arrives_once_and_in_order(fly):
    log = fly(20, [(0, "point", {"roll_deg": roll}) for roll in range(40)])
    assert [args["roll_deg"] for _, name, args in log if name == "point"] == list(range(40))


def test_what_the_board_refuses_is_not_repeated_every_cycle(fly):
    log = fly(100, [(5, "reset_estimator", {})], refuses=["set_orbit", "reset_estimator"])
    assert (times(log, "set_orbit"), times(log, "reset_estimator")) == ([1], [5])
