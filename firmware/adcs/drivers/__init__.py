"""One part a file. docs/hardware.md says what a driver declares, and the methods and units of each kind."""
