"""The flight cycle, the scheduler that drives the coils, and the B-dot floor."""
