"""An STM32F4 emulated by Unicorn, which runs a MicroPython image and is reached as `adcs hil` reaches a real board."""
