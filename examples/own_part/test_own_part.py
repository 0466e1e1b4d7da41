"""How to test a part of your own. Copy this folder anywhere that the package is installed."""

from pathlib import Path

HERE = Path(__file__).parent
SCENARIO = str(HERE / "sat.toml")
MODULES = {"adcs.drivers.mmc5603": HERE / "mmc5603.py", "adcs_sim.parts.mmc5603": HERE / "mmc5603_sim.py"}


def test_the_driver_keeps_the_contract_of_its_kind(adcs_check_driver):
    adcs_check_driver("magnetometer", SCENARIO, MODULES)


def test_the_satellite_detumbles_with_it(adcs_fly):
    trace = adcs_fly(SCENARIO, modules=MODULES, duration_s=1200).trace
    rate = (trace.filter(regex="^rate_") ** 2).sum(axis=1) ** 0.5
    assert rate.iloc[0] > 9.9 and rate.iloc[-1] < 6
