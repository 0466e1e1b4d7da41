"""Scenario files: what is flown, where, and what it must achieve."""

from adcs_sim.scenario.loader import bundled, load
from adcs_sim.scenario.schema import Scenario

__all__ = ["Scenario", "bundled", "load"]
