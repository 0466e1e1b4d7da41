import pytest

from adcs_sim.ground.packets import Decoder
from adcs_sim.runtimes.loader import Sandbox


class Board:
    """The firmware's link on a UART made of two buffers. `obey` records each command."""

    def __init__(self):
        sandbox = Sandbox()
        self.time = sandbox.load("time")
        self.link = sandbox.load("adcs.link").Link(self)
        self.uplink = self.downlink = b""
        self.obeyed = []

    def any(self):
        return len(self.uplink)

    def read(self, count):
        data, self.uplink = self.uplink[:count], self.uplink[count:]
        return data

    def write(self, data):
        self.downlink += data

    def obey(self, name, args):
        self.obeyed.append((name, args))

    def take(self):
        data, self.downlink = self.downlink, b""
        return data

    def packets(self):
        return Decoder().feed(self.take())

    def command(self, data, handler=None):
        """Polls until all of `data` is dealt with, and returns the acks."""
        self.uplink += data
        while True:
            sent = len(self.downlink)
            self.link.poll(handler or self.obey)
            if not self.uplink and sent == len(self.downlink):
                return [packet for name, packet in self.packets() if name == "ack"]

    def send_state(self, time_valid=1, orbit_valid=1):
        self.link.send("state", "safe", "none", "rkf", "none", time_valid, orbit_valid, 0, 1, 0, 0, 0, 0.5, 0, 0, 900)


@pytest.fixture
def new_board():
    return Board


@pytest.fixture
def board():
    return Board()


@pytest.fixture
def elements():
    return {
        "epoch_unix_s": 1773964800,
        "epoch_us": 123456,
        "mean_motion_e8": 1521936487,
        "eccentricity_e7": 1234,
        "inclination_e6": 97400000,
        "raan_e6": 150000000,
        "arg_perigee_e6": 359999999,
        "mean_anomaly_e6": 0,
        "bstar": 2**-13,
    }


@pytest.fixture
def commands(elements):
    """One of each telecommand, with values that a 32-bit float holds exactly."""
    return {
        "set_mode": {"mode": "imaging", "timeout_s": 600},
        "point": {"roll_deg": -30.0, "pitch_deg": 10.0, "yaw_deg": -2.0},
        "point_inertial": {"q_w": 0.5, "q_x": -0.5, "q_y": 0.5, "q_z": 0.5},
        "track": {"lat_deg": -33.875, "lon_deg": 18.75, "alt_km": 0.125},
        "set_time": {"unix_s": 2208988800, "ms": 999, "at_ticks_ms": -1},
        "set_orbit": elements,
        "get_parameter": {"parameter": "period_ms"},
        "set_parameter": {"parameter": "mag_offset_uT", "value": [1.5, -2.0, 0.25]},
        "save_parameters": {},
        "set_device": {"device": "wheel_y", "enabled": False},
        "reset_estimator": {},
        "calibrate_mag": {"action": "adopt"},
        "reboot": {},
        "load_parameters": {"source": "saved"},
        "learning": {"action": "freeze"},
    }
