"""What really happens: dynamics, environment and true targets. It shares no code with the firmware."""
