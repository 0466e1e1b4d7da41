"""Board files against what each chip allows (from MicroPython's port sources), and against the wiring table."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from adcs.devices import SENSORS, TABLE, WHEELS, parts
from adcs.params.table import PARAMETERS
from adcs_sim import paths, scenario
from adcs_sim.errors import InputError
from adcs_sim.runtimes.loader import Sandbox
from adcs_sim.wires import Nak
from adcs_sim.wiring.board import check_board
from adcs_tools.cli import main

VERSION_1 = Path(__file__).parents[1] / "release/v1/board_rp2.py"
PICO_HEADER = {*range(23), 26, 27, 28}
STM32 = {
    "pybv11": {
        "free": {f"{side}{n}" for side in "XY" for n in range(1, 13)} | {"X19", "X20", "X21", "X22"},
        "pwm": {(4, 3): {"Y3"}, (4, 4): {"Y4"}},
    },
    "pybd_sf6": {
        "free": {f"{side}{n}" for side in "XY" for n in range(1, 13)} | {"W18", "W20", "W25"},
        "pwm": {(3, 1): {"Y3"}, (3, 2): {"Y4"}},
    },
    "nucleo_f439zi": {
        "free": {f"{port}{n}" for port in "ABCDEFG" for n in range(16)}
        - {"A1", "A2", "A7", "B13", "C1", "C4", "C5", "G11", "G13"}  # Ethernet
        - {"A8", "A9", "A10", "A11", "A12", "G6", "G7"}  # USB
        - {"A13", "A14", "D8", "D9", "B0", "B7", "B14", "C13", "C14", "C15"},  # debugger, LEDs, button, crystal
        "pwm": {(4, 1): {"B6", "D12"}, (4, 2): {"D13"}, (4, 3): {"B8", "D14"}, (4, 4): {"B9", "D15"}},
    },
}


def load(name):
    return SimpleNamespace(**runpy.run_path(str(paths.BOARDS / name / "board.py")))


def wiring(board):
    """The rows of the table in docs/hardware.md."""
    return {
        **{f"Coil {axis} IN1, IN2": pins for axis, pins in zip("XYZ", board.COIL_PINS, strict=True)},
        "Coil PWM, or DRV2605L supply": (board.COIL_PWM,),
        "Magnetometer SCK, MOSI, MISO": board.SPI[1:],
        "Magnetometer SSN, DRDY": (board.MAG_SELECT, board.MAG_READY),
        "Link TX, RX": board.LINK_UART[1:],
        "Gyro TX, RX": board.GYRO_UART[1:],
        "Gyro power": (board.GYRO_POWER,),
        "CubeSpace I2C SCL, SDA": board.I2C[1:],
        "Breakout I2C SCL, SDA": board.BREAKOUTS[1:],
        "Light multiplexers' reset": board.LIGHT_MUXES[0][1:],
        "Photodiode ADC, S0 to S3": (board.LIGHT_ADC, *board.LIGHT_LINES),
        "Coil multiplexer's reset": board.COIL_MUX[1:],
    }


@pytest.mark.parametrize("board", ["rpi_pico", *STM32])
def test_pins_are_free_on_the_board(board):
    pins = {pin for pins in wiring(load(board)).values() for pin in pins}
    assert pins <= (PICO_HEADER if board == "rpi_pico" else STM32[board]["free"])
    if board in STM32:
        assert load(board).COIL_PWM in STM32[board]["pwm"][load(board).COIL_PWM_TIMER]


@pytest.mark.parametrize("name", sorted(path.parent.name for path in paths.BOARDS.glob("*/board.py")))
def test_every_choice_of_parts_could_work_on_each_bundled_board(name):
    assert check_board(name).PORT in ("rp2", "stm32")


def test_the_pico_2_is_wired_as_the_pico():
    assert load("rpi_pico2").PARTS == load("rpi_pico").PARTS


def test_the_parameters_offer_the_bundled_drivers_and_the_check_knows_them():
    offered = {part for row in PARAMETERS if row[0].endswith("_part") for part in row[3]}
    assert offered | {"cubesense", "cubestar", "cubewheel"} == set(parts.BUNDLED.split())
    assert {row[1].lower() for row in load("rpi_pico").PARTS} == set(parts.BUNDLED.split())


def test_the_wiring_table_is_true():
    page = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text(encoding="utf-8")
    assert "| Signal | `nucleo_f439zi` | `pybv11` | `pybd_sf6` | `rpi_pico`, `rpi_pico2` |" in page
    boards = [wiring(load(name)) for name in ("nucleo_f439zi", "pybv11", "pybd_sf6", "rpi_pico")]
    for signal in boards[0]:
        assert f"| {signal} | " + " | ".join(", ".join(map(str, board[signal])) for board in boards) + " |" in page


@pytest.mark.parametrize("kit", ["kit_1u", "kit_3u"])
def test_the_kits_pictures_are_those_of_their_board_files(kit):
    drawing = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "draw_kits.py"))
    assert (drawing["DOCS"] / f"{kit}.svg").read_text(encoding="utf-8") == drawing["picture"](kit)


def own_board(tmp_path, edit, original=paths.BOARDS / "rpi_pico" / "board.py"):
    (tmp_path / "board.py").write_text(original.read_text() + edit)
    return str(tmp_path)


@pytest.mark.parametrize(
    "edit",
    [("PARTS = [row for row in PARTS if row[0][:4] in ('coil', 'magn')]\n",), ("GYRO_UART = I2C = None\n", VERSION_1)],
)
def test_a_board_with_only_a_magnetometer_and_coils(make_rig, tmp_path, edit):
    rig = make_rig(own_board(tmp_path, *edit))
    assert rig.field_uT(rig.started("magnetometer")) == pytest.approx((20, -30, 10), abs=1)
    assert not rig.hardware.clear_i2c()
    for device in ("gyro", "wheel_x", "sun_sensor", "star_tracker"):
        with pytest.raises(OSError, match="no port for " + device):
            rig.hardware.open(device)


def test_the_parts_table_alone_says_where_a_part_is(make_rig, tmp_path):
    row = '("magnetometer", "RM3100", {"spi": (1, 26, 27, 28), "select": 21, "ready": 22})'
    rig = make_rig(own_board(tmp_path, f"PARTS = PARTS[-9:] + [{row}]\n"), magnetometer={"part": "rm3100"})
    assert rig.field_uT(rig.started("magnetometer")) == pytest.approx((20, -30, 10), abs=1)
    with pytest.raises(InputError, match="PARTS has RM3100 for magnetometer, but the scenario's magnetometer.part"):
        make_rig(own_board(tmp_path, f"PARTS = PARTS[-9:] + [{row}]\n"))


def test_a_driver_of_another_kind_is_refused_on_the_board_too(tmp_path):
    box = Sandbox(board=own_board(tmp_path, 'PARTS[6] = ("star_tracker", "CubeWheel", PARTS[6][2])\n'))
    hardware = box.load("adcs.devices.hardware").Hardware(box.load("board"), box.load("adcs.params").Parameters())
    with pytest.raises(OSError, match="CubeWheel is no driver for star_tracker"):
        hardware.open("star_tracker")


def test_a_part_answers_only_on_its_own_bus(make_rig):
    rig = make_rig(magnetometer={"part": "lis2mdl"})
    for bus, address in ((0, 0x1E), (1, 0x68)):
        rig.wires.i2c_write(bus, address, b"")
        with pytest.raises(Nak):
            rig.wires.i2c_write(1 - bus, address, b"")


PYBOARD, PROVES = (paths.BOARDS / name / "board.py" for name in ("pybv11", "proves_v5"))
ROW = "next(row[2] for row in PARTS if row[:2] == ({!r}, {!r})).update({})\n"


@pytest.mark.parametrize(
    ("base", "edit", "complaint"),
    [
        ("autonomous", ("del MAG_READY\n", VERSION_1), "expected MAG_READY"),
        ("autonomous", ("MAG_READY = None\n", VERSION_1), "ready of magnetometer has no pin .MAG_READY is None"),
        ("autonomous", ("MAG_READY = 8\n", VERSION_1), "pin 8 is used twice: for ready of magnetometer.*IN1 of coil_x"),
        (
            "autonomous",
            ("GYRO_POWER = 33\n", VERSION_1),
            "power of gyro is on pin 33, which PINOUT = 'rp2040' does not",
        ),
        ("autonomous", ("I2C = (0, 3, 2)\n", VERSION_1), "pin 3 cannot be SCL of I2C 0"),
        ("autonomous", ("I2C = (1, 2, 3)\n", VERSION_1), "pin 2 cannot be SCL of I2C 1"),
        ("autonomous", ("I2C = (2, 3, 2)\n", VERSION_1), "is on I2C 2, which"),
        ("autonomous", ("SPI = (1, 18, 19, 16)\n", VERSION_1), "pin 18 cannot be SCK of SPI 1"),
        ("autonomous", ("GYRO_UART = (0, 28, 29)\n", VERSION_1), "UART 0 is used twice: for LINK_UART, and for gyro"),
        ("autonomous", ("WHEELS['wheel_y'] = 0x68\n", VERSION_1), "wheel_x and wheel_y are both at address 0x68"),
        ("autonomous", ("CAMERAS['nadir_sensor'] = (0x10, 0)\n", VERSION_1), "camera 0 at address 0x10 is used twice"),
        ("autonomous", ("LINK_UART = (0, 1, 0)\n",), "pin 1 cannot be TX of UART 0"),
        ("autonomous", ("LINK_UART = (6, 'Y2', 'Y1')\n", PYBOARD), "pin 'Y2' cannot be TX of UART 6"),
        ("autonomous", (ROW.format("gyro", "STIM300", "power='X13'"), PYBOARD), "power of gyro is on pin 'X13'"),
        ("autonomous", ("del LINK_BAUD\n",), "LINK_BAUD"),
        ("autonomous", ("del I2C_HZ\n",), "I2C_HZ"),
        ("autonomous", ("PINOUT = 'esp32'\n",), "PINOUT is 'esp32'"),
        ("autonomous", ("del PARTS[-9:]\n",), "no row for (a coil|coil_x)"),
        ("autonomous", ("del PARTS[1][2]['ready']\n",), "magnetometer in PARTS lacks 'ready'"),
        ("autonomous", ("PARTS[4][2]['pwer'] = 6\n",), "gyro in PARTS has the unknown 'pwer'"),
        ("autonomous", ("PARTS.insert(0, ('compass', 'RM3100', {}))\n",), "row 1 of PARTS names 'compass'"),
        ("autonomous", ("PARTS.append(('gyro', 'BMX160', {}))\n",), "'BMX160'; expected --module adcs.drivers.bmx160"),
        ("autonomous", ("PARTS.append(('gyro', 'LIS2MDL', {}))\n",), "LIS2MDL is no driver for gyro"),
        ("autonomous", ("PARTS.append(PARTS[4])\n",), "2 of STIM300 for gyro"),
        ("autonomous", ("PARTS[1] = PARTS[1][:2]\n",), "row 2 of PARTS is not"),
        ("kit_1u", (ROW.format("gyro", "LSM6DSOX", "i2c=I2C"),), "gyro and wheel_z are both at address 0x6a"),
        ("kit_1u", (ROW.format("gyro", "LSM6DSOX", "i2c=(0, 5, 4)"),), "I2C 0 is used twice"),
        ("kit_1u", (ROW.format("gyro", "LSM6DSOX", "address=0x68"),), "0x68, which no LSM6DSOX can have"),
        (
            "kit_1u",
            (ROW.format("light_sensors", "VEML6031", "channel=[0] * 6"),),
            "sensors 0 and light_sensors 1 are both",
        ),
        ("kit_1u", (ROW.format("light_sensors", "VEML6031", "channel=range(3, 9)"),), "is 8; expected 0 to 7"),
        ("kit_3u", (ROW.format("light_sensors", "Photodiode", "adc=6"),), "pin 6 (has no ADC|is used twice)"),
        ("proves_1u", (ROW.format("coil_z", "DRV2605", "supply=(EXPANDER, 2)"), PROVES), "port A is left alone"),
        ("proves_1u", ("EXTERNAL_WATCHDOG = (26, 24)\n", PROVES), "pin 26 is used twice: for EXTERNAL_WATCHDOG"),
    ],
)
def test_a_board_that_could_not_work_is_named_by_the_simulator_and_by_deploy(tmp_path, capsys, base, edit, complaint):
    board, wheel = own_board(tmp_path, *edit), "[wheels]\nfitted = ['z']\ninertia_kg_m2 = 2e-6\n" * (base == "kit_1u")
    (tmp_path / "sat.toml").write_text(f"base = '{base}'\nboard = 'board.py'\n{wheel}")
    for command in (["sim", str(tmp_path / "sat.toml")], ["deploy", "--board", board]):
        assert main([*command, "--out", str(tmp_path / "out")]) == 2
        assert re.search(r"board\.py: .*" + complaint, capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_a_clash_with_a_part_that_is_not_fitted_is_no_fault(tmp_path):
    board = own_board(tmp_path, "GYRO_POWER = 8\n", VERSION_1)
    assert check_board(board, scenario.load("autonomous", {"gyro": {"fitted": False}})).PORT == "rp2"


def test_an_rp2350b_has_more_pins(tmp_path):
    assert check_board(own_board(tmp_path, "PINOUT, I2C = 'rp2350b', (1, 47, 46)\n", VERSION_1)).I2C[1] == 47


def test_every_driver_declares_its_kinds_and_each_sensor_its_noise(make_rig, board):
    for part in ("rm3000", "rm3100"):
        rig = make_rig(board, magnetometer={"part": part})
        for device in SENSORS + WHEELS:
            driver = rig.hardware.open(device)
            assert TABLE[device][1] in driver.kinds
            if device in SENSORS:
                assert np.min(rig.params.get(driver.noise) if isinstance(driver.noise, str) else driver.noise) > 0
