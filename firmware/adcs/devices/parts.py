"""Reads a board's `PARTS` table: rows of (device, driver's class, wiring). The simulator reads it the same way."""

from adcs import ModuleType
from adcs.devices import COILS

BUNDLED = (
    "bridge cubesense cubestar cubewheel drv2605 lis2mdl lsm6dsox lv8411 photodiode rm3000 rm3100 rm3100_i2c stim300 "
    "veml6031 veml7700"
)


def part_parameter(device: str) -> str:
    """The name of the parameter that chooses among a device's drivers, if there is one."""
    return "coils_part" if device in COILS else device + "_part"


def find(board: ModuleType, device: str, part: str = "") -> tuple[str, list[dict]]:
    """The device's driver, and the wiring of each of its parts: none if the board has no port for it.

    Of several drivers it takes the user's own, or else the one that `part` names, or else the first.
    """
    rows = [row[1:] for row in table(board) if row[0] == device]
    names = [row[0] for row in rows]
    own = [name for name in names if name.lower() not in BUNDLED.split()]
    driver = (own + [name for name in names if name.lower() == part] + names + [""])[0]
    return driver, [each for name, wiring in rows if name == driver for each in _each_channel(wiring)]


def table(board: ModuleType) -> list[tuple[str, str, dict]]:
    """The rows that are connected. A bus or address of None is no port."""
    rows = board.PARTS if hasattr(board, "PARTS") else _from_constants(board)
    return [row for row in rows if None not in [row[2].get(role, 0) for role in ("spi", "i2c", "uart", "address")]]


def _each_channel(wiring: dict) -> list[dict]:
    """A row with several channels stands for one part on each."""
    channels = wiring.get("channel", 0)
    return [wiring] if isinstance(channels, int) else [dict(wiring, channel=channel) for channel in channels]


def _from_constants(board: ModuleType) -> list[tuple[str, str, dict]]:
    """The table of a version 1 board file, which has none."""
    spi, i2c = {"spi": board.SPI, "select": board.MAG_SELECT, "ready": board.MAG_READY}, board.I2C
    pwm = {"pwm": board.COIL_PWM, "timer": board.COIL_PWM_TIMER} if board.PORT == "stm32" else {"pwm": board.COIL_PWM}
    rows = [(name, "LV8411", dict(pwm, pins=pins)) for name, pins in zip(COILS, board.COIL_PINS)]
    rows += [("magnetometer", "RM3000", spi), ("magnetometer", "RM3100", spi)]
    if board.GYRO_UART:
        rows.append(("gyro", "STIM300", {"uart": board.GYRO_UART, "baud": board.GYRO_BAUD, "power": board.GYRO_POWER}))
    if i2c:
        rows += [(name, "CubeWheel", {"i2c": i2c, "address": at}) for name, at in board.WHEELS.items()]
        for name, (address, camera) in board.CAMERAS.items():
            rows.append((name, "CubeSense", {"i2c": i2c, "address": address, "camera": camera}))
        rows.append(("star_tracker", "CubeStar", {"i2c": i2c, "address": board.STAR_TRACKER or None}))
    return rows
