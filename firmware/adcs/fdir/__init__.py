"""Fault detection, isolation and recovery. Monitors only report; the responder alone acts on what they find."""
