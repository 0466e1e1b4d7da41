"""The docs state the limits that are flown."""

from pathlib import Path

from adcs.fdir import limits

PAGE = (Path(__file__).parents[2] / "docs/faults.md").read_text()


def test_every_limit_is_documented_with_its_value():
    rows = [f"| `{name}` | {value} |" for name, value in vars(limits).items() if name.isupper() and name != "BY_KIND"]
    rows += [f"| {name} | {' | '.join(map(str, row))} |" for name, row in limits.BY_KIND.items()]
    assert [row for row in rows if row not in PAGE] == []
