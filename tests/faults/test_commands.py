"""Hostile and damaged telecommands against the real handlers of a flying board."""

import random

import numpy as np
import pytest

from adcs.params import storage
from adcs.params.table import PARAMETERS
from adcs_sim.ground.obc import OnBoardComputer
from adcs_sim.ground.packets import encode_command
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.truth.plant import Plant
from adcs_sim.wiring.harness import Harness

from ..link.test_fuzz import damaged_frames, hostile_frames
from .flights import build

HARMFUL = {
    "set_mode": {"mode": "idle"},
    "point": {"roll_deg": 30},
    "set_time": {"unix_s": 0},
    "set_parameter": {"parameter": "period_ms", "value": 5000},
    "set_device": {"device": "wheel_y", "enabled": False},
    "save_parameters": {},
    "reset_estimator": {},
    "reboot": {},
}


class FlyingBoard(OnBoardComputer):
    """In nominal mode, with an uplink that the test can add to."""

    def __init__(self, float32=False):
        scenario = build(1e6)
        self.extra, self.packets = b"", []
        elements = scenario.orbit.elements._asdict()
        super().__init__(scenario.start, elements, [], lambda t_s, name, packet: self.packets.append((name, packet)))
        rng = np.random.default_rng(1)
        self.wires = Harness(scenario, Plant(scenario, rng), self, rng)
        self.flash = storage.files("params", scenario.parameters())
        load = Sandbox(self.wires, flash=self.flash, float32=float32).load
        load("adcs.params.checks")  # or each command compiles it again
        self.flight = load("adcs.core.flight").Flight(load("board"))
        while self.flight.status.mode != "nominal":
            self.flight.cycle()
        self.transmit = self._take_extra

    def _take_extra(self, t_s):
        data, self.extra = self.extra[:200], self.extra[200:]
        return data

    def send(self, frame):
        """The acks, with no time for the flight to move on."""
        self.extra, self.packets = frame, []
        for _ in range(2 + len(frame) // 200):
            self.flight._link.poll(self.flight.dispatch)
        return [packet for name, packet in self.packets if name == "ack"]

    def settings(self):
        flight = self.flight
        return dict(vars(flight.params)), dict(self.flash), dict(vars(flight.goals)), dict(vars(flight.clock))


@pytest.mark.parametrize("count", [1000, pytest.param(100_000, marks=pytest.mark.soak)])
def test_a_damaged_frame_changes_nothing(count):
    board = FlyingBoard()
    before = board.settings()
    assert not any(board.send(frame) for frame in damaged_frames(random.Random(1), HARMFUL, count))
    assert board.settings() == before
    assert board.send(encode_command("set_mode", HARMFUL["set_mode"])) and board.settings() != before


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(2, 100))])
def test_a_hostile_command_is_refused_with_nothing_changed_or_flown_without_an_exception(seed):
    board = FlyingBoard(float32=seed % 10 == 1)
    for number, frame in enumerate(hostile_frames(random.Random(seed), 1000, without=("reboot",))):
        before = board.settings()
        [ack] = board.send(frame)
        assert ack["accepted"] or board.settings() == before, ack
        if number % 5 == 0:
            board.flight.cycle()
    assert board.flight.status.exceptions == 0, board.flight.status.last_exception
    assert board.wires.overlaps == board.wires.flash_writes_with_coils_on == 0


@pytest.mark.parametrize("mode", ["safe", "imaging"])
def test_every_parameter_can_be_flown_at_each_of_its_limits(mode):
    board = FlyingBoard()
    board.send(encode_command("set_mode", {"mode": mode}))
    flight, raised = board.flight, []
    for name, _, default, *limits in PARAMETERS:
        before = getattr(flight.params, name)
        for limit in limits[0] if len(limits) == 1 else limits:
            value = [limit] * len(default) if isinstance(default, tuple) else limit
            try:
                flight.dispatch("set_parameter", {"parameter": name, "value": value})
            except ValueError:
                continue
            flight.cycle()
            flight.cycle()
            if flight.status.exceptions:
                raised.append((name, limit, flight.status.last_exception))
                flight.status.exceptions = 0
        flight.params.set(name, before)
        while flight.status.mode != mode and not raised:
            flight.goals.mode = mode
            flight.cycle()
    assert not raised
