"""The published cases: one module a study, each with `cases() -> list[Case]`."""
