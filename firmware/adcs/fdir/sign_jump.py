"""The polarity check for a reading that changes sign in flight. It serves the magnetometer and the wheels."""

from adcs import Sequence


def sign_jumped(before: Sequence, first: Sequence, second: Sequence, noise: float, reach: float) -> bool:
    """Whether a reading became its own negative in one cycle, and stayed so in the next.

    The three readings must be from successive cycles: across a gap, a real rotation could do the same.
    `reach` is the most that an axis can really change in a cycle, and `noise` the error of one reading.
    """
    jump = from_negative = drift = 0
    for i in range(len(before)):
        jump = max(jump, abs(first[i] - before[i]))
        from_negative = max(from_negative, abs(first[i] + before[i]))
        drift = max(drift, abs(second[i] - first[i]))
    return from_negative <= reach and drift <= reach and jump - from_negative > 2 * noise
