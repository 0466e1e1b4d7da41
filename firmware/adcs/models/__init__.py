"""What the board knows without a sensor: the time, its orbit, the Earth's field and the Sun."""
