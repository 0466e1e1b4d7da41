"""Holds a driver, with its simulated part, to the contract of its kind. docs/own-parts.md states the contracts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from adcs.devices import COILS
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.node import Interpreter, MicroPythonError
from adcs_sim.runtimes.sources import Modules
from adcs_sim.scenario.surroundings import DEFAULT_START
from adcs_sim.testing import Board
from adcs_sim.wiring.board import driver_kind

_LONGEST_CALL_S = 0.05
_PATIENCE_S, _POLL_S = 4.0, 0.25
_DIES_S, _REVIVES_S = 100, 200
_ATTITUDES = [
    (1, 0, 0, 0),
    (0, 1, 0, 0),
    (3, 1, 0, 1),
    (1, 1, 1, 1),
    (1, -1, 1, 0),
    (0, 1, 1, -1),
    (1, 0, -1, 0),
    (0, 0, 1, 0),
]
_IDEAL = {
    "field": {"noise_uT": 0.05, "offset_error_uT": 0, "scale_error_percent": 0, "offset_drift_uT_K": 0},
    "rate": {"bias_arcsec_s": 0, "bias_drift_deg_s_K": 0, "scale_error_percent": 0, "misalignment_deg": 0},
    "light": {"gain_error_percent": 0, "misalignment_deg": 0, "noise_percent": 0.1},
    "coil": {"dipole_error_percent": 0},
}
_AT_REST_IN_SUNLIGHT = {
    "duration_s": 1000,
    "orbit": {
        "altitude_km": 500,
        "inclination_deg": 97.4,
        "raan_deg": 150,
        "arg_latitude_deg": 70,
        "start": DEFAULT_START,
    },
    "environment": {"albedo": 0},
    "spacecraft": {"residual_dipole_A_m2": [0, 0, 0]},
    "disturbances": dict.fromkeys(("gravity_gradient", "aerodynamic", "solar_pressure"), False),
}
_METHODS = {"wheel": "start stop read_rpm set_rpm", "coil": "configure start set"}

# The virtual board allocates where a real one does not, so those of its calls run with the heap unlocked.
# The others stay locked: `readfrom`, `readfrom_mem` and, on rp2, `writeto_mem` allocate on a board too.
HEAP_LOCK = """
import machine, micropython, time
locked, NONE = False, object()
def unlocking(function):
    def call(a=NONE, b=NONE, c=NONE, d=NONE):
        global locked
        was_locked, locked = locked, False
        if was_locked: micropython.heap_unlock()
        try:
            return function(*[each for each in (a, b, c, d) if each is not NONE])
        finally:
            locked = was_locked
            if was_locked: micropython.heap_lock()
    return call
for owner, names in (
    (machine.I2C, "writeto readfrom_into readfrom_mem_into"),
    (machine.SPI, "write readinto write_readinto"),
    (machine.Pin, "value __call__ on off"),
    (machine.Timer, "deinit"),
    (time, "sleep_us sleep_ms ticks_us ticks_ms"),
):
    for name in names.split():
        setattr(owner, name, unlocking(getattr(owner, name)))
def without_heap(function):
    global locked
    locked = True
    micropython.heap_lock()
    try:
        function()
    finally:
        micropython.heap_unlock()
        locked = False
import board
from adcs.devices.hardware import Hardware
from adcs.params import Parameters
params = Parameters()
params.load()
hardware = Hardware(board, params)
time.sleep_ms(1000)
hardware.coils.start()
"""
_ON_THE_FLOOR = {
    "field": "driver = hardware.open('magnetometer')\ndriver.start()\nwithout_heap(driver.read)",
    "coil": "driver = hardware.coils.axes[{axis}][0].driver\nfor i in (1, -1, 0): without_heap(lambda: driver.set(i))",
}


def check_driver(device: str, scenario: str = "autonomous", modules: Modules | None = None, **keys: Any) -> None:
    """Raises AssertionError, naming the clause that the device's driver breaks. Keywords are scenario keys."""
    kind = driver_kind(device)
    table = "coils" if kind == "coil" else device
    if kind in _IDEAL:
        keys[table] = keys.get(table, {}) | _IDEAL[kind]
    rate = [3, -2, 1] if kind == "rate" else [0, 0, 0]
    keys |= _AT_REST_IN_SUNLIGHT
    fault = [{"device": device, "kind": "dead", "at_s": _DIES_S, "until_s": _REVIVES_S}]

    def bench(attitude: tuple = _ATTITUDES[0]) -> _Bench:
        board = Board(scenario, modules, initial={"rate_deg_s": rate, "quaternion": attitude}, fault=fault, **keys)
        return _Bench(board, device, kind)

    sighted = next((each for each in map(bench, _ATTITUDES) if each.reads_the_truth()), None)
    if not sighted:
        raise AssertionError(f"{device}: it gives no reading in any of {len(_ATTITUDES)} attitudes")
    sighted.fails_and_recovers()
    if kind in _ON_THE_FLOOR:
        board = bench().board
        with Interpreter(Boot(board.wires, board.name, board.flash, {**(modules or {}), "ulab": None})) as micropython:
            try:
                micropython.run(
                    HEAP_LOCK + _ON_THE_FLOOR[kind].format(axis=COILS.index(device) if kind == "coil" else 0)
                )
            except MicroPythonError as error:
                raise AssertionError(f"{device}: safe mode needs it with no ulab and no allocation:\n{error}") from None


class _Bench:
    def __init__(self, board: Board, device: str, kind: str) -> None:
        self.board, self._device, self._kind = board, device, kind
        board.sleep(1)
        if kind == "coil":
            self._driver = board.hardware.coils.axes[COILS.index(device)][0].driver
        elif kind == "light":
            self._driver = board.hardware.open(device).fitted()[0].driver
            board.sleep(1)  # for its supply
        else:
            self._driver = board.hardware.open(device)
        needs = _METHODS.get(kind, "start stop read").split() + {"light": ["exponent"]}.get(kind, [])
        needs += ["noise"] * (kind not in ("wheel", "coil", "light")) + ["counts", "counts_per_100uT"] * (
            kind == "field"
        )
        for name in needs:
            self._expect(hasattr(self._driver, name), f"it has no `{name}`")

    def reads_the_truth(self) -> bool:
        """False if it has nothing in view."""
        self._promptly(self._driver.start)
        for _ in range(round(_PATIENCE_S / _POLL_S)):
            self.board.sleep(_POLL_S)
            if found := self._promptly(self._reading):
                reading, true, tolerance = found
                self._expect(np.allclose(reading, true, atol=tolerance), f"it gives {reading}, where {true} is true")
                return True
        return False

    def fails_and_recovers(self) -> None:
        """A part on pins or an ADC cannot show that it is dead."""
        self.board.sleep(_DIES_S + 1 - self.board.wires.now_s)
        part = self.board.wires.parts[self._device][0]
        if not (hasattr(part, "set_input") or hasattr(part, "convert")):
            errors = 0
            for action in [self._reading] * 3 + [self._driver.start]:
                try:
                    self._promptly(action)
                except OSError:
                    errors += 1
                self.board.sleep(1)
            self._expect(errors > 0, "it raises no OSError for a dead part")
        self.board.sleep(_REVIVES_S + 1 - self.board.wires.now_s)
        if self._kind != "coil":
            self._driver.stop()
        self._expect(self.reads_the_truth(), "after `start`, it does not read a part that has been power-cycled")

    def _reading(self) -> tuple[Any, Any, float] | None:
        """The reading, the truth in the same terms, and the tolerance."""
        driver, kind, params = self._driver, self._kind, self.board.params
        if kind == "coil":
            return self._dipoles()
        if kind == "wheel":
            driver.set_rpm(500.0)
            rpm = driver.read_rpm()
            return (rpm, self.board.truth().wheel_rpm["xyzw".index(self._device[-1])], 10) if rpm > 100 else None
        reading, truth = driver.read(), self.board.truth()
        if kind == "field":
            self._expect(all(type(count) is int for count in driver.counts), "its `counts` are not integers")
            return np.array(driver.counts) * 100 / driver.counts_per_100uT, np.array(truth.field_T) * 1e6, 1.0
        if reading is None:
            return None
        if kind == "light":
            cosine = np.dot(params.light_0_normal, truth.sun)
            return (reading, cosine**driver.exponent, 0.06) if 0.5 < cosine < 0.9 else None
        maths, mounting = self.board.load("adcs.maths"), params.get(self._device + "_mounting")
        if kind == "rate":
            return np.degrees(maths.rotate(mounting, reading)), np.degrees(truth.rate_rad_s), 0.2
        self._expect(hasattr(driver, "captured_ms"), "it has no `captured_ms`")
        if kind == "attitude":
            return abs(np.dot(maths.multiply(reading, maths.conjugate(mounting)), truth.quaternion)), 1, 1e-4
        return maths.rotate(mounting, reading), getattr(truth, kind), 0.05

    def _dipoles(self) -> tuple[Any, Any, float]:
        """Forward, in reverse and off, against the first. Forward is along the axis, times the wiring's sign."""
        part, dipoles = self.board.wires.parts[self._device][0], []
        for direction in (1, -1, 0):
            self._driver.set(direction)
            dipoles.append(part.dipole_A_m2 * part.sign)
        return np.array(dipoles) / (abs(dipoles[0]) or 1), [1, -1, 0], 0.02

    def _promptly(self, action: Callable[[], Any]) -> Any:
        began_s = self.board.wires.now_s
        try:
            return action()
        finally:
            took_s = self.board.wires.now_s - began_s
            self._expect(took_s <= _LONGEST_CALL_S, f"a call takes {took_s:.3f} s; expected {_LONGEST_CALL_S} at most")

    def _expect(self, holds: Any, complaint: str) -> None:
        if not holds:
            raise AssertionError(f"{self._device}: {type(self._driver).__name__} breaks its contract: {complaint}")
