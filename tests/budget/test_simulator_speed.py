"""What `adcs bench` reports of the simulator's speed. No test here depends on how fast it is."""

import importlib.util

import pytest

from adcs_tools.benchmarks import simulator


def test_it_reports_the_12u_and_the_kit(monkeypatch):
    monkeypatch.setattr(simulator, "_ROUNDS", 1)
    result = simulator.measure(100)
    assert result["simulated_s"] == 100
    assert result["nominal_share"] > 0.3
    for figures in (result, result["kit_1u"]):
        assert figures["speed"] * figures["cycle_us"] == pytest.approx(1e6, rel=0.02)  # a cycle a second
    text = simulator.describe(result)
    assert "100 s of the 12U" in text and "100 s of kit_1u" in text
    assert f"  adcs sim   {result['kit_1u']['speed']:6.0f} times" in text
    if importlib.util.find_spec("Basilisk"):
        assert result["share_of_basilisk"] == pytest.approx(result["speed"] / result["basilisk_speed"])
    else:
        assert result["share_of_basilisk"] is None and "not installed" in text
