"""`adcs manifest` and `adcs deploy --frozen`. A folder on the Unix port's path stands for the image."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from adcs.params import storage
from adcs_sim import paths
from adcs_sim.runtimes import sources
from adcs_sim.runtimes.frozen import digest
from adcs_tools import freezing
from adcs_tools.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
LAW = f"adcs.control.custom={EXAMPLES / 'soft_bang_bang.py'}"
DRIVER = f"adcs.drivers.mmc5603={EXAMPLES / 'own_part/mmc5603.py'}"
# Enough of ulab for the pointing code to be imported.
ULAB = """
class Anything:
    __getattr__ = __truediv__ = lambda self, other: self
    __call__ = lambda self, *arguments: self
__version__, numpy = "6.7.3-2D", Anything()
"""
NO_MACHINE = "import sys\nclass machine: WDT = lambda timeout: None\nsys.modules['machine'] = machine\n"


def adcs(*arguments):
    return main(list(map(str, arguments)))


def names(folder):
    return {path.name for path in folder.iterdir()}


def micropython(flash, code):
    command = [Path(sys.executable).with_name("micropython"), "-c", NO_MACHINE + code]
    result = subprocess.run(command, cwd=flash, capture_output=True, errors="replace")
    assert not result.returncode, result.stdout + result.stderr
    return result.stdout.splitlines()


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manifest")
    assert adcs("manifest", "--board", "pybv11", "--scenario", "kit_1u", "--out", folder) == 0
    return folder


@pytest.fixture
def image(manifest, tmp_path, monkeypatch):
    modules = shutil.copytree(manifest / "modules", tmp_path / "image")
    (modules / "ulab.py").write_text(ULAB)
    monkeypatch.setenv("MICROPYPATH", f"{modules}:.frozen")
    return modules


def test_the_manifest_keeps_the_ports_modules_and_names_ours_by_a_relative_path(manifest):
    calls = []
    exec((manifest / "manifest.py").read_text(), dict.fromkeys(("include", "freeze"), calls.append))
    assert calls == ["$(PORT_DIR)/boards/manifest.py", "modules"]
    frozen = {path.relative_to(manifest / "modules").as_posix() for path in manifest.glob("modules/**/*.py")}
    assert frozen > {"boot.py", *(sources.file_name(*module) for module in sources.firmware("pybv11").items())}


def test_the_manifest_replaces_its_own_folder_and_nobody_elses(manifest, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(freezing, "frozen_files", lambda chosen: {"main.py": ""})
    ours = shutil.copytree(manifest, tmp_path / "ours")
    assert adcs("manifest", "--board", "rpi_pico", "--out", ours) == 0 and names(ours / "modules") == {"main.py"}
    for mine in (tmp_path / "a/manifest.py", tmp_path / "b/modules/mine.py"):
        mine.parent.mkdir(parents=True)
        mine.write_text("mine")
        assert adcs("manifest", "--board", "rpi_pico", "--out", tmp_path / mine.relative_to(tmp_path).parts[0]) == 2
        assert "already holds" in capsys.readouterr().err and mine.read_text() == "mine"
    assert adcs("manifest", "--board", "rpi_pico", "--out", mine) == 2 and "is a file" in capsys.readouterr().err


def test_it_names_the_port_and_a_path_that_holds_in_the_builds_own_folder(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(freezing, "frozen_files", lambda chosen: {"main.py": ""})
    monkeypatch.chdir(tmp_path)
    assert adcs("manifest", "--scenario", "kit_1u", "--out", "frozen") == 0
    said = capsys.readouterr().out
    assert "rp2 port" in said and f"FROZEN_MANIFEST={tmp_path.resolve() / 'frozen' / 'manifest.py'}" in said


def test_with_its_flash_damaged_the_image_still_has_its_board_and_parameters(image, tmp_path):
    flash = tmp_path / "flash"
    flash.mkdir()
    for name in ("boot.py", "board.py", "params.a", "deployed.b"):
        (flash / name).write_bytes(b"\xff" * 100)
    printed = micropython(
        flash,
        f"""
class pyb: usb_mode = print
sys.modules["pyb"] = pyb
execfile("{image}/boot.py")
import adcs.boot, adcs.params
params = adcs.params.Parameters()
adcs.boot.run = lambda board: print(board.PINOUT, params.load(), params.magnetometer_part)
execfile("{image}/main.py")
""",
    )
    assert "VCP" in printed and printed[-1] == "pybv11 [] lis2mdl"


def test_frozen_removes_the_package_from_flash_and_the_users_law_and_driver_load(image, unix_board, tmp_path, capsys):
    flash = unix_board.flash
    (flash / "adcs/core").mkdir(parents=True)
    for name in ("adcs/__init__.mpy", "adcs/core/flight.mpy", "adcs_drivers_gone.mpy", "main.py"):
        (flash / name).write_text("old")
    (tmp_path / "calibration.toml").write_text("[flight]\nsettle_ms = 40\n")
    options = ("--board", EXAMPLES / "own_part/board.py", "--parameters", tmp_path / "calibration.toml")
    assert adcs("deploy", "--frozen", "--port", unix_board.port, *options, "--module", LAW, "--module", DRIVER) == 0
    said = capsys.readouterr().out
    assert (
        "verified" in said
        and "flash is: board.py, adcs_control_custom.mpy, adcs_drivers_mmc5603.mpy, settle_ms." in said
    )
    stores = {name for store in ("params", "deployed", "boot") for name in storage.files(store, {})}
    assert names(flash) - stores == {"board.py", "main.py.old", "adcs_control_custom.mpy", "adcs_drivers_mmc5603.mpy"}
    code = """
import adcs.control.custom, adcs.devices.builder, adcs.params
params = adcs.params.Parameters()
params.load()
print(adcs.control.custom.Law.__name__, adcs.devices.builder._import_driver("MMC5603").MMC5603.kinds[0])
print(params.settle_ms, params.magnetometer_part)
"""
    assert micropython(flash, code) == ["Law field", "40 lis2mdl"]


def test_an_image_that_does_not_match_is_refused_and_one_that_cannot_point_is_not_verified(image, unix_board, capsys):
    def deploy(*options):
        assert adcs("deploy", "--board", "pybv11", "--port", unix_board.port, *options) == 2
        return capsys.readouterr().err

    stamp = image / "adcs/image.py"
    text = stamp.read_text()
    assert "expected --frozen" in deploy()
    stamp.write_text(text.replace(digest(paths.FIRMWARE_PACKAGE / "maths.py"), "0"))
    assert "does not match: adcs.maths changed" in deploy("--frozen")
    stamp.unlink()
    assert "not built from adcs manifest" in deploy("--frozen")
    assert not names(unix_board.flash)
    stamp.write_text(text)
    (image / "adcs/core/autopilot.py").write_text("raise MemoryError")
    assert "cannot load them: MemoryError" in deploy("--frozen")


def test_frozen_out_writes_only_what_the_image_may_lack(tmp_path, capsys):
    command = ("deploy", "--frozen", "--board", "pybv11", "--out", tmp_path)
    assert adcs(*command, "--module", LAW) == 0 and "Warning" not in capsys.readouterr().out
    assert names(tmp_path) == {"adcs_frozen.txt", "board.py", "adcs_control_custom.mpy"}
    assert adcs(*command, "--module", LAW.replace("custom", "mine")) == 2 and "would hide it" in capsys.readouterr().err
    assert adcs(*command, "--module", LAW.replace("custom", "lqr")) == 2 and "not match" in capsys.readouterr().err
    assert adcs(*command) == 0 and names(tmp_path) == {"adcs_frozen.txt", "board.py"}
