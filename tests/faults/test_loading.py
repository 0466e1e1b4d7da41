"""Pointing code that cannot be loaded, for want of memory or of a usable ulab."""

import re

import pytest

from adcs.core import ulab_check
from adcs_sim.runtimes import library
from adcs_sim.runtimes.boot import Boot
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.runtimes.node import Interpreter

from .flights import FIRMWARE, Heard, command

FAILS_ONCE = "\nimport os\nif 'raised' not in os.listdir():\n    open('raised', 'w').close()\n    raise MemoryError\n"
RETRY = """
import sys, board, adcs.boot
flight = adcs.boot.Flight(board)
print(repr(flight.status.last_exception), [name for name in sys.modules if "kalman" in name or "guidance" in name])
print(hasattr(adcs, "guidance"), hasattr(adcs.core, "navigator"))
flight.clock.uptime_s = 60
print(bool(flight.load_autopilot()))
"""


@pytest.mark.parametrize("module", ["adcs.guidance.guide", "adcs.control.quaternion"])
def test_on_micropython_a_failed_import_leaves_nothing_loaded_and_the_retry_works(tmp_path, module):
    (tmp_path / "module.py").write_text(FIRMWARE[module].read_text() + FAILS_ONCE)
    with Interpreter(Boot(modules={module: tmp_path / "module.py"})) as micropython:
        assert micropython.run(RETRY).splitlines() == ["MemoryError() []", "False False", "True"]


def test_a_law_that_fails_to_load_takes_what_it_imported_with_it(tmp_path):
    (tmp_path / "law.py").write_text("import adcs.control.riccati\nraise MemoryError")
    load = Sandbox(modules={"adcs.control.custom": tmp_path / "law.py"}).load
    flight = load("adcs.core.flight").Flight(load("board"))
    with pytest.raises(MemoryError):
        flight.dispatch("set_parameter", {"parameter": "safe_law", "value": "custom"})
    assert "adcs.control.riccati" not in load("sys").modules and "adcs.core.autopilot" in load("sys").modules


@pytest.mark.parametrize(
    ("version", "missing", "reason"),
    [
        ("6.4.1-2D-c", None, "ulab 6.4.1 is older than 6.4.2"),
        ("6.12.0-1D", None, "ulab was built for 1 dimension, and matrices need 2"),
        ("6.12.0-4D", "cholesky", "ulab was built without linalg.cholesky"),
    ],
)
def test_with_an_unusable_ulab_it_detumbles_and_says_why(monkeypatch, version, missing, reason):
    ulab = library.built_in(False)["ulab"]
    monkeypatch.setattr(ulab, "__version__", version)
    if missing:
        monkeypatch.delattr(ulab.numpy.linalg, missing)
    heard = Heard(25, rate_deg_s=(-3, 0.5, 2), command=[command(15, "set_mode", mode="nominal")])
    assert heard.events("limit") == ["no_ulab: " + reason] and not heard.events("exception")
    assert heard.of("state")[-1]["limit"] == "no_ulab" and any(each["coil_x_ms"] for each in heard.of("actuators"))
    assert "ulab" in heard.of("ack", 15, 17)[0]["reason"]


def test_the_check_names_every_function_of_ulab_that_the_firmware_calls():
    called = {name for path in FIRMWARE.values() for name in re.findall(r"\bnp\.([\w.]+)\(", path.read_text())}
    assert called <= set(ulab_check._FUNCTIONS.split()) and "dot" in called
