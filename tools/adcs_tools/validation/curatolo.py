"""Curatolo (2021): dispersed runs of LQR on three coils and one wheel."""

from adcs_tools.validation.case import Case, Flight

_STUDY = "Curatolo (2021)"
_AS_PUBLISHED = {
    "period_ms": 100,
    "settle_ms": 10,
    "feed_forward": False,
    "lqr_weights": [0.01, 1, 1000],
    "wheel_share_percent": 5,
}
# On its short cycle a run costs five times as much, so fewer are flown.
_OWN = Flight("curatolo", {"flight": _AS_PUBLISHED}, "own", runs=60, quick_runs=3)
_BEST = Flight("curatolo", runs=300, quick_runs=12)


def cases() -> list[Case]:
    errors = [
        Case(_STUDY, f"{axis} error, mean of the last 200 s", published, _OWN, _BEST, over_runs="mean")
        for axis, published in (("Roll", "0.41 deg"), ("Pitch", "0.41 deg"), ("Yaw", "0.14 deg"))
    ]
    settled = Case(
        _STUDY,
        "Settled within 2 deg",
        "97 %",
        _OWN,
        _BEST,
        "Runs settled within 2 deg in 280 s",
        over_runs="share",
        least_share_percent=97,
    )
    return [*errors, settled]
