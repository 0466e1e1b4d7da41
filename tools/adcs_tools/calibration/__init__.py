"""Bench logs in, firmware parameters out."""
