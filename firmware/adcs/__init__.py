"""CubeSat attitude determination and control. Everything here runs on MicroPython."""
