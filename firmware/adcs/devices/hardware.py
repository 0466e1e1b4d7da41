"""Turns a board file's pins and buses into drivers. The only module that knows how the ports differ."""

import time

from machine import I2C, SPI, UART, Pin, Timer
from micropython import const

from adcs.drivers.lv8411 import LV8411
from adcs.heap import CompactImports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adcs.params import Parameters

_PWM_HZ = const(20000)
_SPI_HZ = const(1000000)
_I2C_TIMEOUT_US = const(5000)
_LINK_BUFFER_BYTES = const(512)


class Hardware:
    def __init__(self, board: "Any", params: "Parameters") -> None:
        self._board = board
        self._params = params
        self._rp2 = board.PORT == "rp2"
        self._i2c: "Any" = None
        self._gyro: "Any" = None
        pins = [Pin(pin, Pin.OUT, value=0) for pair in board.COIL_PINS for pin in pair]
        self.coils = LV8411(pins, self._coil_pwm(), params)
        self.timers = (Timer(-1), Timer(-1), Timer(-1))
        self.link = self._uart(board.LINK_UART, board.LINK_BAUD, _LINK_BUFFER_BYTES, _LINK_BUFFER_BYTES)

    def open(self, device: str) -> "Any":
        """A new driver, not yet started. Drivers are imported here so that a part not fitted costs no RAM."""
        board, params = self._board, self._params
        if device == "magnetometer":
            driver = self._magnetometer()
            # A measurement takes 7 ms, in which the processor can add up the gyro's frames.
            driver.idle_callback = lambda: self._gyro and self._gyro.work_ahead()
            return driver
        if device == "gyro" and board.GYRO_UART:
            with CompactImports():
                from adcs.drivers import stim300

                uart = self._uart(board.GYRO_UART, board.GYRO_BAUD, stim300.UART_BUFFER_BYTES, 32)
                self._gyro = stim300.STIM300(uart, Pin(board.GYRO_POWER, Pin.OUT, value=0))
            return self._gyro
        if board.I2C and device in board.WHEELS:
            from adcs.drivers.cubewheel import CubeWheel

            return CubeWheel(self._i2c or self._start_i2c(), board.WHEELS[device])
        if board.I2C and device in board.CAMERAS:
            from adcs.drivers.cubesense import CubeSense

            return CubeSense(self._i2c or self._start_i2c(), *board.CAMERAS[device])
        if board.I2C and device == "star_tracker" and board.STAR_TRACKER:
            from adcs.drivers.cubestar import CubeStar

            return CubeStar(self._i2c or self._start_i2c(), board.STAR_TRACKER, params.star_tracker_scalar == "first")
        raise OSError("the board has no port for " + device)

    def clear_i2c(self) -> bool:
        """Whether SDA was held low. If so, clocks out the byte that a device is stuck in and restarts the bus."""
        if not self._board.I2C:
            return False
        _, scl_id, sda_id = self._board.I2C
        if not self._i2c:
            self._start_i2c()  # An unconfigured pin has no pull-up, and would look held.
        if Pin(sda_id).value():
            return False
        scl, sda = Pin(scl_id, Pin.OPEN_DRAIN, value=1), Pin(sda_id, Pin.OPEN_DRAIN, value=1)
        # Nine clocks end any byte; SDA falling and rising under a high clock then resets every device's interface.
        for pin in (scl,) * 9 + (sda,):
            for level in (0, 1):
                pin.value(level)
                time.sleep_us(5)
        self._start_i2c()
        return True

    def _magnetometer(self) -> "Any":
        board, params = self._board, self._params
        bus, sck, mosi, miso = board.SPI
        spi = SPI(bus, baudrate=_SPI_HZ, polarity=0, phase=0, **self._pins(sck=sck, mosi=mosi, miso=miso))
        wiring = (spi, Pin(board.MAG_SELECT, Pin.OUT, value=1), Pin(board.MAG_READY, Pin.IN, Pin.PULL_DOWN))
        if params.magnetometer_part == "rm3100":
            from adcs.drivers.rm3100 import RM3100

            return RM3100(wiring[0], wiring[1], wiring[2], params.mag_cycle_count)
        from adcs.drivers.rm3000 import RM3000

        return RM3000(wiring[0], wiring[1], wiring[2], params.mag_cycle_count)

    def _start_i2c(self) -> "Any":
        # Each port keeps one object a bus, so drivers that hold it see the restart.
        bus, scl, sda = self._board.I2C
        self._i2c = I2C(bus, freq=self._board.I2C_HZ, timeout=_I2C_TIMEOUT_US, **self._pins(scl=scl, sda=sda))
        return self._i2c

    def _uart(self, wiring: tuple, baud: int, receive_bytes: int, transmit_bytes: int) -> "UART":
        options = self._pins(tx=wiring[1], rx=wiring[2])
        if self._rp2:
            options["txbuf"] = transmit_bytes
        return UART(wiring[0], baud, rxbuf=receive_bytes, timeout=0, **options)

    def _pins(self, **pins: "Any") -> "dict[str, Any]":
        """A bus's pins as keyword arguments. On stm32 they are fixed, and naming them is an error."""
        return {role: Pin(pin) for role, pin in pins.items()} if self._rp2 else {}

    def _coil_pwm(self) -> "Any":
        """A function that sets the duty of the coils' shared PWM line, in percent."""
        if self._rp2:
            from machine import PWM

            pwm = PWM(Pin(self._board.COIL_PWM), freq=_PWM_HZ, duty_u16=0)
            return lambda percent: pwm.duty_u16(percent * 65535 // 100)
        import pyb

        pin, (timer, channel) = pyb.Pin(self._board.COIL_PWM), self._board.COIL_PWM_TIMER
        output = pyb.Timer(timer, freq=_PWM_HZ).channel(channel, pyb.Timer.PWM, pin=pin, pulse_width_percent=0)
        return output.pulse_width_percent
