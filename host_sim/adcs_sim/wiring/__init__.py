"""Connects a board's pins and buses to the simulated parts, and injects faults."""
