"""The ground segment: serial ports and recordings, and the dictionary as XTCE and as reference pages."""
