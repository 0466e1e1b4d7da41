"""One part a file. docs/own-parts.md says what a driver declares, and the methods and units of each kind."""
