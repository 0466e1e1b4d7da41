from hypothesis import given, settings
from hypothesis import strategies as st

from adcs.models.clock import Clock

YEAR_2035 = 2_051_222_400


def test_uptime_counts_before_the_time_is_known():
    clock = Clock()
    clock.advance(2500)
    assert (clock.valid, clock.uptime_s, clock.unix_s, clock.age_s) == (False, 2, 0, 0)


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(-(10**6), 10**6), st.lists(st.integers(0, 20_000), max_size=50))
def test_no_millisecond_is_lost(ms, steps):
    clock = Clock()
    clock.set(YEAR_2035, ms)
    for step in steps:
        clock.advance(step)
    assert 0 <= clock.ms < 1000
    assert clock.unix_s * 1000 + clock.ms == YEAR_2035 * 1000 + ms + sum(steps)
    assert clock.uptime_s == sum(steps) // 1000
    assert abs(clock.age_s - sum(steps) / 1000) < 1


def test_a_tenth_of_a_second_resolves_after_a_year_and_setting_keeps_the_uptime():
    clock = Clock()
    clock.set(YEAR_2035, 0)
    for _ in range(365):
        clock.advance(86_400_000)
    clock.advance(100)
    assert (clock.unix_s, clock.ms, clock.age_s) == (YEAR_2035 + 365 * 86400, 100, 365 * 86400)
    clock.set(YEAR_2035, 0)
    assert (clock.age_s, clock.uptime_s) == (0, 365 * 86400)
