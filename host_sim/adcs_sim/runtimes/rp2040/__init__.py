"""An emulated Raspberry Pi Pico that boots the deployed files from flash, with the simulated parts on its pins."""
