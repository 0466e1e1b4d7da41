"""One part a file, each handed its bus and pins. Every wait is bounded, and every failure is an OSError."""
