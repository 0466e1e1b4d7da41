"""Tracks the solution of a slowly changing algebraic Riccati equation, at a fixed cost a call."""

from ulab import numpy as np


def refine(p: "np.ndarray", a: "np.ndarray", g: "np.ndarray", q: "np.ndarray") -> "np.ndarray":
    """A better P than `p` for A'P + PA - PGP + Q = 0, where G = B inv(R) B'.

    This is Newton's step, with one sweep of the alternating-direction method for its Lyapunov equation. The error
    shrinks by |(s + 1) / (s - 1)|² for the worst closed-loop pole s, so time must be scaled to put the poles near -1.
    The matrix to invert is then of order 1 whatever the units, and ulab's absolute test for singularity cannot trip.
    Since each step starts from the residual, rounding does not build up.
    """
    half_closed = a - np.dot(g, p) * 0.5
    half_residual = np.dot(p, half_closed) + q * 0.5
    sweep = np.linalg.inv(np.eye(len(p)) + a - half_closed * 2.0)
    half_step = np.dot(sweep.T, np.dot(half_residual, sweep))
    return p + (half_step + half_step.T) * 2.0
