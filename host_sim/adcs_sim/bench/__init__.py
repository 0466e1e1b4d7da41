"""A simulated test bench, built from physics that shares no code with the calibration tools."""
