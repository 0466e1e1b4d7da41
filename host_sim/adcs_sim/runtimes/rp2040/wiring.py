"""Connects the emulated chip's pins and buses to the wires. Transfers take their time on the bus."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rp2040py import sio
from rp2040py.gpio_pin import FUNCTION_PWM, GPIOPinState
from rp2040py.peripherals import ssi, uart
from rp2040py.peripherals.i2c import IC_CON, I2CMode, I2CState
from rp2040py.peripherals.peripheral import BasePeripheral

from adcs_sim.runtimes.rp2040.chip import Chip
from adcs_sim.wires import BusHeld, Nak, Wires

_POLL_US = 8000  # one gyro frame
_CPU_MHZ = 125
_FIRST_ADC_PIN, _CONVERSION_US = 26, 2
_PWM_BLOCK, _PWM_SLICE, _PWM_COMPARE, _PWM_TOP = 0x40050, 0x14, 0x0C, 0x10


class Registers(BasePeripheral):
    """A block of registers that does nothing but report each write."""

    def __init__(self, chip: Chip, block: int, on_write: Callable[[int, int], None]) -> None:
        super().__init__(chip.mcu, hex(block))
        self.values: dict[int, int] = defaultdict(int)
        self._on_write = on_write
        chip.mcu.peripherals[block] = self

    def read_uint32(self, offset: int) -> int:
        return self.values[offset]

    def write_uint32(self, offset: int, value: int) -> None:
        self.values[offset] = value
        self._on_write(offset, value)


class Wiring:
    def __init__(self, chip: Chip, wires: Wires) -> None:
        self._chip = chip
        self._wires = wires
        self._offset_us = wires.now_us - int(chip.clock.micros)
        mcu = chip.mcu
        for number, pin in enumerate(mcu.gpio):
            pin.add_listener(partial(self._pin_changed, number))
        self._read_sio, mcu.sio.read_uint32 = mcu.sio.read_uint32, self._sample_pins
        # Only the duty matters, and emulating every edge of a PWM would take most of the time.
        self._pwm = Registers(chip, _PWM_BLOCK, self._pwm_changed)
        self._write_flash, mcu.ssi._apply_command = mcu.ssi._apply_command, self._flash_command
        mcu.adc.on_adc_read = self._convert
        for bus in (0, 1):
            mcu.spi[bus].on_transmit = partial(self._spi_byte, bus)
            _I2C(chip, bus, self.wires_now)
            _Uart(chip, bus, self.wires_now)

    def wires_now(self) -> Wires:
        """The wires, brought up to the chip's time. Raises `Finished` or `Reset`."""
        behind_us = int(self._chip.clock.micros) + self._offset_us - self._wires.now_us
        if behind_us > 0:
            self._wires.sleep_us(behind_us)
        return self._wires

    def _pin_changed(self, number: int, state: int, _before: int) -> None:
        self.wires_now().pin_write(number, int(state in (GPIOPinState.HIGH, GPIOPinState.INPUT_PULL_UP)))

    def _sample_pins(self, offset: int) -> int:
        if offset != sio.GPIO_IN:
            return self._read_sio(offset)
        wires = self.wires_now()
        pins = enumerate(self._chip.mcu.gpio)
        return sum((pin.output_value if pin.output_enable else wires.pin_read(n)) << n for n, pin in pins)

    def _pwm_changed(self, _offset: int, _value: int) -> None:
        for number, pin in enumerate(self._chip.mcu.gpio):
            if pin.function_select == FUNCTION_PWM:
                base = (number >> 1 & 7) * _PWM_SLICE
                compare = self._pwm.values[base + _PWM_COMPARE] >> 16 * (number & 1) & 0xFFFF
                self.wires_now().pwm_write(number, min(compare / (self._pwm.values[base + _PWM_TOP] + 1), 1.0))

    def _convert(self, channel: int) -> None:
        counts = self.wires_now().adc_read(_FIRST_ADC_PIN + channel)
        self._chip.after(_CONVERSION_US, partial(self._chip.mcu.adc.complete_adc_read, counts, False))

    def _flash_command(self) -> None:
        command = self._chip.mcu.ssi._tx_buffer
        if command and command[0] in (ssi.CMD_PAGE_PROGRAM, ssi.CMD_SECTOR_ERASE):
            self.wires_now().flash_written()
        self._write_flash()

    def _spi_byte(self, bus: int, byte: int) -> None:
        spi = self._chip.mcu.spi[bus]
        reply = self.wires_now().spi_transfer(bus, bytes((byte,)))[0]
        self._chip.after(8e6 / spi.clock_frequency, partial(spi.complete_transmit, reply))


class _I2C:
    """The chip moves single bytes and the wires move whole transfers: a write is gathered before it is delivered."""

    def __init__(self, chip: Chip, bus: int, wires_now: Callable[[], Wires]) -> None:
        self._chip, self._bus, self._wires_now = chip, bus, wires_now
        self._i2c = i2c = chip.mcu.i2c[bus]
        self._address = 0
        self._written = bytearray()
        self._reply: Iterator[int] = iter(b"")
        i2c.on_connect, i2c.on_write_byte, i2c.on_read_byte = self._connect, self._write_byte, self._read_byte
        self._write_register, i2c.write_uint32 = i2c.write_uint32, self._write_uint32

    def _write_uint32(self, offset: int, value: int) -> None:
        """Starting a bus resets its controller and then writes IC_CON. rp2040py ignores that reset."""
        if offset == IC_CON:
            self._i2c._state, self._i2c._busy, self._written = I2CState.IDLE, False, bytearray()
        self._write_register(offset, value)

    def _after_a_byte(self, action: Callable[[], None]) -> None:
        self._chip.after(9 * (self._i2c.scl_low_period + self._i2c.scl_high_period) / _CPU_MHZ, action)

    def _deliver(self, stop: bool) -> None:
        data, self._written = bytes(self._written), bytearray()
        self._wires_now().i2c_write(self._bus, self._address, data, stop)

    def _connect(self, address: int, mode: I2CMode) -> None:
        try:
            if self._written:
                self._deliver(stop=False)
            self._address = address
            if mode == I2CMode.READ:
                self._reply = self._wires_now().i2c_stream(self._bus, address)
            else:
                self._deliver(stop=False)
        except Nak:
            self._after_a_byte(self._refuse)
        except BusHeld:
            pass  # nothing completes, and the driver times out
        else:
            self._after_a_byte(partial(self._i2c.complete_connect, True))

    def _refuse(self) -> None:
        self._i2c.complete_connect(False)
        self._i2c._set_interrupts(1 << 4)  # TX_EMPTY, which rp2040py forgets, so that a NAK would time out

    def _write_byte(self, byte: int) -> None:
        self._written.append(byte)
        try:
            if self._i2c._stop:
                self._deliver(stop=True)
        except (Nak, BusHeld):
            self._after_a_byte(self._refuse)
        else:
            self._after_a_byte(partial(self._i2c.complete_write, True))

    def _read_byte(self, _ack: bool) -> None:
        self._after_a_byte(partial(self._i2c.complete_read, next(self._reply, 0xFF)))


class _Uart:
    def __init__(self, chip: Chip, bus: int, wires_now: Callable[[], Wires]) -> None:
        self._chip, self._bus, self._wires_now = chip, bus, wires_now
        self._uart: Any = chip.mcu.uart[bus]
        self._arrived = bytearray()
        self._uart.on_byte = lambda byte: wires_now().uart_write(bus, bytes((byte,)))
        self._uart.check_interrupts = self._check_interrupts
        chip.after(_POLL_US, self._poll)

    def _check_interrupts(self) -> None:
        # rp2040py's own sets the transmit flag again at once, and the interrupt then never ends.
        port = self._uart
        self._chip.mcu.set_interrupt(port.irq, bool(port._interrupt_status & port._interrupt_mask & ~uart.UARTTXINTR))

    def _poll(self) -> None:
        port = self._uart
        self._arrived += self._wires_now().uart_read(self._bus)
        if not port.enabled:
            self._arrived.clear()
        burst, self._arrived = self._arrived[: port.rx_fifo.size], self._arrived[port.rx_fifo.size :]
        for byte in burst:
            port.feed_byte(byte)
        self._chip.after(len(burst) * 10e6 / port.baud_rate if self._arrived else _POLL_US, self._poll)
