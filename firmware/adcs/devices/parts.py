"""Reads a board's `PARTS` table: rows of (device, driver's class, wiring). The simulator reads it the same way."""

from adcs import ModuleType


def find(board: ModuleType, device: str, part: str = "") -> tuple[str, dict] | None:
    """The device's driver and wiring. Of several rows, `part` picks one. A bus or address of None is no port."""
    found = None
    for name, driver, wiring in board.PARTS if hasattr(board, "PARTS") else _from_constants(board):
        connected = all(wiring.get(role, 0) is not None for role in ("spi", "i2c", "uart", "address"))
        if name == device and connected and (not found or driver.lower() == part):
            found = driver, wiring
    return found


def _from_constants(board: ModuleType) -> list[tuple[str, str, dict]]:
    """The table of a version 1 board file, which has none."""
    spi, i2c = {"spi": board.SPI, "select": board.MAG_SELECT, "ready": board.MAG_READY}, board.I2C
    coils = {"pins": board.COIL_PINS, "pwm": board.COIL_PWM, "timer": getattr(board, "COIL_PWM_TIMER", ())}
    rows = [("coils", "LV8411", coils), ("magnetometer", "RM3000", spi), ("magnetometer", "RM3100", spi)]
    if board.GYRO_UART:
        rows.append(("gyro", "STIM300", {"uart": board.GYRO_UART, "baud": board.GYRO_BAUD, "power": board.GYRO_POWER}))
    if i2c:
        rows += [(name, "CubeWheel", {"i2c": i2c, "address": at}) for name, at in board.WHEELS.items()]
        for name, (address, camera) in board.CAMERAS.items():
            rows.append((name, "CubeSense", {"i2c": i2c, "address": address, "camera": camera}))
        rows.append(("star_tracker", "CubeStar", {"i2c": i2c, "address": board.STAR_TRACKER or None}))
    return rows
