"""Mohsen, Ibrahim, Kamel and Ashry (2023): B-dot with and without PID."""

from typing import Any

from adcs_tools.validation.case import Case, Flight

STUDY = "Mohsen and others (2023)"
_GAP = (
    "Its orbit and coil areas are missing and its inertia is twelve times too large, so its times cannot be "
    "reproduced. Its PID has ten times the gain of the B-dot that it beats; at equal gain it gains little. Ours "
    "is quicker for its derived gain, about six times higher again. At the study's gain the rates hover near the "
    'limit, and a time counts to the last excursion, however late. "Never" is not within 20000 s.'
)
# title: (published, parameters)
_LAWS: dict[str, tuple[str, dict[str, Any]]] = {
    "PID": ("4600 s", {"safe_law": "bdot_pid", "bdot_pid_gains": (1e4, 100, 1000)}),
    "B-dot at the PID's gain": ("-", {"safe_law": "bdot", "bdot_gain": 1e4}),
    "B-dot at a tenth of it": ("15000 s", {"safe_law": "bdot", "bdot_gain": 1e3}),
}


def cases() -> list[Case]:
    found = []
    for start in (1, 2):
        for number, (law, (published, parameters)) in enumerate(_LAWS.items()):
            overrides = {"duration_s": 20000, "flight": parameters | {"cancel_dipole": False}}
            own, best = Flight(f"mohsen_{start}", overrides, f"law{number + 1}"), Flight(f"mohsen_{start}")
            title = f"Start {start}: under 0.006 rad/s, {law}"
            found.append(Case(STUDY, "Rates below 0.006 rad/s", published, own, best, title, slow=number > 0, gap=_GAP))
    return found
