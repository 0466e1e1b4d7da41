"""Draws each kit's wiring from its board file, into docs/. Run it after changing a kit's pins."""

from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from adcs_sim.scenario import load
from adcs_sim.wiring.board import load_board

DOCS = Path(__file__).parents[1] / "docs"
KITS = {"kit_1u": "Raspberry Pi Pico", "kit_3u": "Raspberry Pi Pico 2"}
_ROW, _GAP, _WIDTH = 20, 12, 900
_BOARD, _PART, _LOAD = (10, 130), (300, 560), (640, 890)  # left and right edges of the three columns
_COLOURS = {"3V3": "#c62828", "5 V": "#ef6c00", "GND": "#000", "SCL": "#9a7d00", "SDA": "#1565c0"}
_FACES = "+X -X +Y -Y +Z -Z"
_LOGIC = [("3V3", "VIN"), ("GND", "GND")]


class Box(NamedTuple):
    title: str
    wires: list[tuple[str, str]]  # the processor board's pin, and the part's
    loads: tuple[tuple[str, str], ...] = ()  # the part's pins, and what they lead to


def _i2c(wiring: dict[str, Any]) -> list[tuple[str, str]]:
    return [*_LOGIC, (f"GP{wiring['i2c'][1]}", "SCL"), (f"GP{wiring['i2c'][2]}", "SDA")]


def _light_sensors(wirings: list[dict[str, Any]]) -> Box:
    first, faces = wirings[0], list(zip((each["channel"] for each in wirings), _FACES.split(), strict=True))
    if "mux" in first:
        loads = tuple((f"SC{n}, SD{n}", f"VEML6031X00 on {face}, with 3V3 and GND") for n, face in faces)
        return Box(f"TCA9548A at {first['mux'][0]:#04x}", [*_i2c(first), (f"GP{first['mux'][1]}", "RST")], loads)
    lines = [(f"GP{pin}", f"S{bit}") for bit, pin in enumerate(first["lines"])]
    wires = [("3V3", "VCC"), ("GND", "GND, EN"), (f"GP{first['adc']}", "SIG"), *lines]
    return Box("CD74HC4067", wires, tuple((f"C{n}", f"anode of the photodiode on {face}") for n, face in faces))


def _bridge(coils: dict[str, dict[str, Any]]) -> Box:
    wires, loads = [("5 V", "VM"), ("3V3", "SLP"), ("GND", "GND")], []
    for half, (axis, wiring) in zip("AB", coils.items(), strict=False):
        wires += [(f"GP{pin}", f"{half}IN{number}") for number, pin in enumerate(wiring["pins"], 1)]
        loads.append((f"{half}OUT1, {half}OUT2", f"coil {axis}"))
    return Box("DRV8833", wires, tuple(loads))


def _boxes(kit: str) -> list[Box]:
    scenario = load(kit)
    board, fitted = load_board(scenario.board, scenario)
    wirings = {each.device: each.wirings for each in fitted}
    boxes = [
        Box(
            f"{driver.removesuffix('_I2C')} at {wiring[0]['address']:#04x}",
            _i2c(wiring[0])[2 * (device == "wheel_z") :],
        )
        for device, driver, wiring in fitted
        if device in ("magnetometer", "gyro", "wheel_z")
    ]
    x, y, z = (wirings[f"coil_{axis}"][0] for axis in "xyz")
    link = [(f"GP{board.LINK_UART[1]}", "RX"), (f"GP{board.LINK_UART[2]}", "TX"), ("GND", "GND")]
    coils = [_bridge({"X": x, "Y": y}), _bridge({"Z": z})]
    return [*boxes, _light_sensors(wirings["light_sensors"]), *coils, Box("On-board computer", link)]


def _text(x: float, y: float, words: str, anchor: str = "start", weight: str = "normal") -> str:
    return f'<text x="{x}" y="{y + 4}" text-anchor="{anchor}" font-weight="{weight}">{escape(words)}</text>'


def _frame(edges: tuple[int, int], top: float, height: float, title: str) -> list[str]:
    box = (
        f'<rect x="{edges[0]}" y="{top}" width="{edges[1] - edges[0]}" height="{height}" fill="#f3f5f7" stroke="#555"/>'
    )
    return [box, _text(sum(edges) / 2, top + 12, title, "middle", "bold")]


def _wire(left: float, right: float, y: float, colour: str = "#2e7d32") -> str:
    return f'<path d="M{left} {y}H{right}" stroke="{colour}" stroke-width="2"/>'


def picture(kit: str) -> str:
    drawn, top = [], _GAP
    for box in _boxes(kit):
        height = _ROW * (1 + max(len(box.wires), len(box.loads))) + 4
        drawn += _frame(_PART, top, height, box.title)
        for row, (ours, theirs) in enumerate(box.wires):
            y = top + 12 + _ROW * (row + 1)
            drawn.append(_wire(_BOARD[1], _PART[0], y, _COLOURS.get(ours) or _COLOURS.get(theirs, "#2e7d32")))
            drawn += [_text(_BOARD[1] - 6, y, ours, "end"), _text(_PART[0] + 6, y, theirs)]
        for row, (pins, load_name) in enumerate(box.loads):
            y = top + 12 + _ROW * (row + 1)
            drawn += [
                _wire(_PART[1], _LOAD[0] - 6, y),
                _text(_PART[1] - 6, y, pins, "end"),
                _text(_LOAD[0], y, load_name),
            ]
        top += height + _GAP
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {top}" font-family="sans-serif" font-size="12">'
    )
    page = f'<rect width="{_WIDTH}" height="{top}" fill="#fff"/>'
    board = _frame(_BOARD, _GAP, top - 2 * _GAP, KITS[kit].removeprefix("Raspberry Pi "))
    return "\n".join([head, page, *board, *drawn, "</svg>", ""])


if __name__ == "__main__":
    for name in KITS:
        (DOCS / f"{name}.svg").write_text(picture(name), encoding="utf-8")
