"""Farissi, Carletta, Nascetti and Teofilatto (2019): a 3U on a magnetometer and three coils."""

from adcs_tools.validation.case import Case, Flight

STUDY = "Farissi and others (2019)"
_GAINS = (
    "Its gains are not in SI units, so the study's law flies with ours, and without cancelling the residual dipole."
)
_ANGLES = "It reports Euler angles one by one; ours is the whole angle between the axis and the field. " + _GAINS
_CHAOS = (
    "The mean of ten seeds; one of them is above the limit. The field turns at 0.19 deg/s over the equator, "
    "where the run ends, and a magnetometer cannot tell that from body rate. " + _GAINS
)


def cases() -> list[Case]:
    uncancelled = {"flight": {"cancel_dipole": False}}
    found = [
        Case(
            STUDY,
            "TC1: rate, mean of the last 300 s",
            "0.085 deg/s",
            own=Flight("farissi_tc1", uncancelled | {"command": []}, "published", seeds=10),
            best=Flight("farissi_tc1", seeds=10),
            over_runs="mean",
            slow=True,
            gap=_CHAOS,
        )
    ]
    for number in (2, 3):
        own, best = Flight(f"farissi_tc{number}", uncancelled, "published"), Flight(f"farissi_tc{number}")
        for statistic, published in (("mean", "about 10 deg"), ("worst", "< 20 deg")):
            requirement = f"Angle to the field, {statistic} of the last orbit"
            title = f"TC{number}: {requirement.lower()}"
            found.append(Case(STUDY, requirement, published, own, best, title, slow=True, gap=_ANGLES))
    return found
