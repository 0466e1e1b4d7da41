"""Byte-level models of the sensors and actuators, one part a file. They share no code with the drivers."""
