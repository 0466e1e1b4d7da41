"""The real drivers on the virtual board, wired to the parts, around a body that turns at a steady rate."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from adcs_sim.parts import specs
from adcs_sim.parts.fault import Fault
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.truth.daylight import Daylight
from adcs_sim.wiring.harness import Harness

TABLES = {
    "magnetometer": specs.Magnetometer,
    "gyro": specs.Gyro,
    "sun_sensor": specs.SunSensor,
    "nadir_sensor": specs.NadirSensor,
    "star_tracker": specs.StarTracker,
    "coils": specs.Coils,
    "light_sensors": lambda **keys: specs.LightSensors(**{"fitted": bool(keys)} | keys),
}


class Turntable:
    """Stands in for the plant. Its wheels reach any speed at once."""

    def __init__(self, rate_deg_s):
        self.rate_rad_s = np.radians(rate_deg_s)
        self.start = Rotation.from_euler("xyz", [20, -35, 110], degrees=True)
        self.field_T, self.sun, self.nadir = (20e-6, -30e-6, 10e-6), (0.36, -0.8, 0.48), (0.0, 0.28, 0.96)
        self.eclipse, self.warming_K = False, 0.0
        self.daylight = Daylight(1.0, np.zeros((1, 1)))
        self.dipole = (0.0, 0.0, 0.0)
        self.wheels = {}
        self.rpm = [0.0] * 4
        self.t_s = 0.0

    def advance(self, t_s):
        assert t_s >= self.t_s
        self.t_s = t_s

    def truth(self, t_s=None):
        turned = self.rate_rad_s * (self.t_s if t_s is None else t_s)
        turn = Rotation.from_rotvec(turned)
        field_T, sun, nadir = turn.inv().apply([self.field_T, self.sun, self.nadir]).tolist()
        return SimpleNamespace(
            quaternion=tuple((self.start * turn).as_quat(scalar_first=True).tolist()),
            rate_rad_s=self.rate_rad_s.tolist(),
            turned_rad=turned.tolist(),
            field_T=field_T,
            sun=sun,
            nadir=nadir,
            eclipse=self.eclipse,
            earth_radius_rad=1.187,
            warming_K=self.warming_K,
            deployed_offset_uT=(0, 0, 0),
            t_s=self.t_s,
            position_km=(0.0, 0.0, 6900.0),
        )

    def set_dipole(self, dipole):
        self.dipole = dipole

    def set_wheel(self, slot, mode, value):
        self.wheels[slot] = mode
        self.rpm[slot] = self.rpm[slot] if mode == "coast" else value

    def wheel_encoder_rpm(self, slot):
        return self.rpm[slot]

    def wheel_current_A(self, slot):
        return 0.01


class Rig:
    def __init__(
        self,
        board="rpi_pico",
        rate_deg_s=(0, 0, 0),
        faults=(),
        seed=1,
        wheels=(0, 1, 2),
        float32=False,
        uptime_ms=0,
        **tables,
    ):
        tables = {name: table(**tables.get(name, {})) for name, table in TABLES.items()}
        scenario = SimpleNamespace(
            board=board,
            duration_s=5000,
            clock_error_ppm=0,
            wheels=SimpleNamespace(slots=wheels),
            fault=[Fault(**fault) for fault in faults],
            **tables,
        )
        self.plant = Turntable(rate_deg_s)
        computer = SimpleNamespace(receive=lambda data, t_s: None, transmit=lambda t_s: b"")
        self.wires = Harness(scenario, self.plant, computer, np.random.default_rng(seed))
        self.sandbox = Sandbox(self.wires, board, float32=float32, uptime_ms=uptime_ms)
        self.time = self.sandbox.load("time")
        self.params = self.sandbox.load("adcs.params").Parameters()
        for table in tables.values():
            for name, value in table.parameters().items():
                self.params.set(name, value)
        self.hardware = self.sandbox.load("adcs.devices.hardware").Hardware(self.sandbox.load("board"), self.params)

    def started(self, device):
        driver = self.hardware.open(device)
        driver.start()
        return driver

    def after(self, duration_s, action=lambda: None):
        self.time.sleep_ms(round(duration_s * 1000))
        return action()

    @staticmethod
    def field_uT(magnetometer):
        magnetometer.read()
        return np.array(magnetometer.counts) * 100 / magnetometer.counts_per_100uT


@pytest.fixture
def make_rig():
    return Rig


@pytest.fixture(params=["rpi_pico", "pybv11", "nucleo_f439zi"])
def board(request):
    return request.param
