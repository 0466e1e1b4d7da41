"""Board files against what each chip allows (from MicroPython's port sources), and against the wiring table."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from adcs.devices import SENSORS, TABLE, WHEELS
from adcs_sim import paths
from adcs_sim.errors import InputError
from adcs_sim.wiring.board import check_board

VERSION_1 = Path(__file__).parents[1] / "release/v1/board_rp2.py"
PICO_HEADER = {*range(23), 26, 27, 28}
# Buses in the board file's order: (TX, RX), (SCK, MOSI, MISO), (SCL, SDA). The Nucleo's UART 3 is its REPL.
STM32 = {
    "pybv11": {
        "free": {f"{side}{n}" for side in "XY" for n in range(1, 13)} - {"X9", "X10"},  # the accelerometer's I2C
        "uart": {2: ("X3", "X4"), 3: ("Y9", "Y10"), 4: ("X1", "X2"), 6: ("Y1", "Y2")},
        "spi": {1: ("X6", "X8", "X7"), 2: ("Y6", "Y8", "Y7")},
        "i2c": {2: ("Y9", "Y10")},
        "pwm": {(4, 3): {"Y3"}, (4, 4): {"Y4"}},
    },
    "nucleo_f439zi": {
        "free": {f"{port}{n}" for port in "ABCDEFG" for n in range(16)}
        - {"A1", "A2", "A7", "B13", "C1", "C4", "C5", "G11", "G13"}  # Ethernet
        - {"A8", "A9", "A10", "A11", "A12", "G6", "G7"}  # USB
        - {"A13", "A14", "D8", "D9", "B0", "B7", "B14", "C13", "C14", "C15"},  # debugger, LEDs, button, crystal
        "uart": {2: ("D5", "D6"), 4: ("C10", "C11"), 5: ("C12", "D2"), 6: ("G14", "G9"), 7: ("E8", "E7")},
        "spi": {3: ("B3", "B5", "B4")},
        "i2c": {1: ("B8", "B9"), 2: ("F1", "F0")},
        "pwm": {(4, 1): {"B6", "D12"}, (4, 2): {"D13"}, (4, 3): {"B8", "D14"}, (4, 4): {"B9", "D15"}},
    },
}


def load(name):
    return SimpleNamespace(**runpy.run_path(str(paths.BOARDS / name / "board.py")))


def wiring(board):
    """The rows of the table in docs/hardware.md."""
    return {
        **{f"Coil {axis} IN1, IN2": pins for axis, pins in zip("XYZ", board.COIL_PINS, strict=True)},
        "Coil PWM": (board.COIL_PWM,),
        "Magnetometer SCK, MOSI, MISO": board.SPI[1:],
        "Magnetometer SSN, DRDY": (board.MAG_SELECT, board.MAG_READY),
        "Link TX, RX": board.LINK_UART[1:],
        "Gyro TX, RX": board.GYRO_UART[1:],
        "Gyro power": (board.GYRO_POWER,),
        "I2C SCL, SDA": board.I2C[1:],
    }


def test_pins_are_free_on_the_board_and_used_once(board):
    pins = [pin for pins in wiring(load(board)).values() for pin in pins]
    assert len(set(pins)) == len(pins)
    assert set(pins) <= (PICO_HEADER if board == "rpi_pico" else STM32[board]["free"])


def test_rp2040_pins_have_their_buses():
    board = load("rpi_pico")
    for bus, tx, rx in (board.LINK_UART, board.GYRO_UART):
        assert [((pin + 4) >> 3 & 1, pin & 3) for pin in (tx, rx)] == [(bus, 0), (bus, 1)]
    assert [(pin >> 3 & 1, pin & 3) for pin in board.SPI[1:]] == [(board.SPI[0], role) for role in (2, 3, 0)]
    assert [(pin >> 1 & 1, pin & 1) for pin in board.I2C[1:]] == [(board.I2C[0], 1), (board.I2C[0], 0)]
    assert board.LINK_UART[0] != board.GYRO_UART[0]


@pytest.mark.parametrize("name", STM32)
def test_stm32_pins_have_their_buses_and_timer(name):
    board, chip = load(name), STM32[name]
    for kind, (bus, *pins) in (
        ("uart", board.LINK_UART),
        ("uart", board.GYRO_UART),
        ("spi", board.SPI),
        ("i2c", board.I2C),
    ):
        assert chip[kind][bus] == tuple(pins)
    assert board.COIL_PWM in chip["pwm"][board.COIL_PWM_TIMER]


def test_the_wiring_table_is_true():
    page = (Path(__file__).parents[2] / "docs" / "hardware.md").read_text(encoding="utf-8")
    names = sorted(path.parent.name for path in paths.BOARDS.glob("*/board.py"))
    assert "| Signal | " + " | ".join(f"`{name}`" for name in names) + " |" in page
    boards = [wiring(load(name)) for name in names]
    for signal in boards[0]:
        assert f"| {signal} | " + " | ".join(", ".join(map(str, board[signal])) for board in boards) + " |" in page


def own_board(tmp_path, edit, original=paths.BOARDS / "rpi_pico" / "board.py"):
    (tmp_path / "board.py").write_text(original.read_text() + edit)
    return str(tmp_path)


@pytest.mark.parametrize("edit", [("PARTS = PARTS[:3]\n",), ("GYRO_UART = I2C = None\n", VERSION_1)])
def test_a_board_with_only_a_magnetometer_and_coils(make_rig, tmp_path, edit):
    rig = make_rig(own_board(tmp_path, *edit))
    assert rig.field_uT(rig.started("magnetometer")) == pytest.approx((20, -30, 10), abs=1)
    assert not rig.hardware.clear_i2c()
    for device in ("gyro", "wheel_x", "sun_sensor", "star_tracker"):
        with pytest.raises(OSError, match="no port for " + device):
            rig.hardware.open(device)


def test_the_parts_table_alone_says_where_a_part_is(make_rig, tmp_path):
    row = '("magnetometer", "RM3100", {"spi": (1, 26, 27, 28), "select": 21, "ready": 22})'
    rig = make_rig(own_board(tmp_path, f"PARTS = [PARTS[0], {row}]\n"), magnetometer={"part": "rm3100"})
    assert rig.field_uT(rig.started("magnetometer")) == pytest.approx((20, -30, 10), abs=1)
    with pytest.raises(InputError, match="PARTS has an RM3100, but the scenario's"):
        make_rig(own_board(tmp_path, f"PARTS = [PARTS[0], {row}]\n"))


def test_a_driver_of_another_kind_is_refused(make_rig, tmp_path):
    rig = make_rig(own_board(tmp_path, 'PARTS[4] = ("star_tracker", "CubeWheel", PARTS[4][2])\n'))
    with pytest.raises(OSError, match="CubeWheel is no driver for star_tracker"):
        rig.hardware.open("star_tracker")


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        (("del MAG_READY\n", VERSION_1), "MAG_READY"),
        (("del LINK_BAUD\n",), "LINK_BAUD"),
        (("del I2C_HZ\n",), "I2C_HZ"),
        (("del PARTS[0]\n",), "no row for coils"),
        (("del PARTS[1][2]['ready']\n",), "magnetometer in PARTS lacks 'ready'"),
        (("PARTS[3][2]['pwer'] = 6\n",), "gyro in PARTS has the unknown 'pwer'"),
        (("PARTS.insert(0, ('compass', 'RM3100', {}))\n",), "row 1 of PARTS names 'compass'"),
        (("PARTS.append(('gyro', 'BMX160', {}))\n",), "driver 'BMX160'"),
        (("PARTS[1] = PARTS[1][:2]\n",), "row 2 of PARTS is not"),
    ],
)
def test_a_faulty_board_file_is_named_by_the_simulator_and_by_deploy(make_rig, tmp_path, edit, complaint):
    board = own_board(tmp_path, *edit)
    for use in (make_rig, check_board)[: 1 if VERSION_1 in edit else 2]:  # deploy only reads a version 1 file
        with pytest.raises(InputError, match=r"board\.py.*" + complaint):
            use(board)


def test_every_driver_declares_its_kinds_and_each_sensor_its_noise(make_rig, board):
    for part in ("rm3000", "rm3100"):
        rig = make_rig(board, magnetometer={"part": part})
        for device in SENSORS + WHEELS:
            driver = rig.hardware.open(device)
            assert TABLE[device][1] in driver.kinds
            if device in SENSORS:
                assert np.min(rig.params.get(driver.noise) if isinstance(driver.noise, str) else driver.noise) > 0
