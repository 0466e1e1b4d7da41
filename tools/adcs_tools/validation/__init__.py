"""The published cases: one module a study, each with `cases() -> list[Case]`."""

STUDIES = ("junaid", "farissi", "mohsen", "panyalert", "curatolo")
