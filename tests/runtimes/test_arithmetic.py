"""The ulab stand-in against real ulab, and 32-bit arithmetic against NumPy and the RP2040."""

import ast
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adcs_sim.runtimes.loader import Sandbox

EXPRESSIONS = """
np.dot(a, v); np.dot(v, a); np.dot(v, v); np.dot(a, a.T); np.dot([1, 2, 3], v); np.dot(a, v, out=v)
np.linalg.inv(a); np.linalg.inv(a * 1e-20); np.linalg.inv([[1.0]]); np.linalg.det(a); np.linalg.norm((3, 4))
np.linalg.cholesky(a + a.T); np.linalg.cholesky(-(a + a.T)); np.linalg.cholesky(v); np.linalg.cholesky([[1.0]])
np.linalg.solve(a, v); np.linalg.pinv(a); np.abs(v); np.outer(v, v); np.identity(3); abs(-v)
np.cross(v, a[0]); np.cross((1, 2, 3), v); np.diag((1, 2)); np.diag(a); np.trace(a); np.eye(2); np.eye(2, 2)
np.zeros((2, 2, 2)); np.ones((1, 2)); np.full((2,), 3); np.array([v, v]); np.array((1, 2)) / 4; np.arange(3)
np.concatenate((v, v)); np.concatenate([v, v]); np.max(a); np.sum(a, axis=0); np.sqrt([4, 9]); np.all(np.isfinite(a))
a[1:, :2]; a[:, 0]; a[1, 2]; a * v; (1, 2, 3) * v; v.reshape((3, 1)); a.flatten(); a.copy().transpose()
"""
ONLY_32_BITS_REFUSE = "v.sum(); a.dot(v); v.reshape(3, 1); v.astype(float); a.diagonal(); v.fill(0)"
EVALUATE = """
from ulab import numpy as np
def outcome(expression):
    a, v = np.array([[4, 1, 0], [2, 3, 1], [0, 1, 5]]), np.array([1, 2, 3])
    try:
        result = eval(expression, {"np": np, "a": a, "v": v})
    except (TypeError, ValueError, AttributeError) as error:
        return type(error).__name__
    return result.tolist() if isinstance(result, np.ndarray) else result
"""
FILTER = """
import math, struct
def run():
    x, p, history = 0.1, 2.5, [0.0]
    for k in range(1, 60):
        p += 0.003 * k
        gain = p / (p + 0.7)
        x += gain * (math.sqrt(k * 1.3) - x) + (1700000001 - 1.7e9)
        p *= 1 - gain
        history[len(history) - 1] += sum((x, p, 1e-3)) / 3
    return struct.pack("3f", x, p, history[0])
"""


def load(tmp_path, source, float32=True):
    (tmp_path / "mine.py").write_text(source)
    return Sandbox(float32=float32, modules={"mine": tmp_path / "mine.py"}).load("mine")


@pytest.mark.parametrize("float32", [False, True])
def test_the_stand_in_gives_and_refuses_what_ulab_does(tmp_path, micropython, float32):
    stand_in = load(tmp_path, EVALUATE, float32)
    micropython(EVALUATE)
    for expression in (EXPRESSIONS + ONLY_32_BITS_REFUSE * float32).strip().replace("\n", "; ").split("; "):
        real, ours = (
            ast.literal_eval(micropython(f"print(repr(outcome({expression!r})))")),
            stand_in.outcome(expression),
        )
        if isinstance(real, str) or isinstance(ours, str):
            assert ours == real, expression
        else:
            np.testing.assert_allclose(ours, real, rtol=1e-6, atol=1e-7, err_msg=expression)


def test_the_stand_in_has_no_name_that_ulab_lacks(micropython):
    ours = Sandbox(float32=True).load("ulab").numpy
    for path, thing in (("np", ours), ("np.linalg", ours.linalg), ("np.eye(2)", ours.eye(2))):
        real = ast.literal_eval(micropython(f"from ulab import numpy as np\nprint(dir({path}))"))
        assert {name for name in dir(thing) if name[0] != "_" and hasattr(thing, name)} <= set(real)


def test_matrix_multiplication_by_operator_is_refused(tmp_path):
    with pytest.raises(SyntaxError, match="np.dot"):
        load(tmp_path, "def f(a): return a @ a", float32=False)


def test_a_small_covariance_is_singular_in_32_bits_only():
    double, single = (Sandbox(float32=float32).load("ulab").numpy for float32 in (False, True))
    assert double.linalg.inv(double.eye(3) * 1e-8)[0, 0] == pytest.approx(1e8)
    assert single.linalg.inv(single.eye(3) * 2e-7)[0, 0] == pytest.approx(5e6)
    with pytest.raises(ValueError, match="singular"):
        single.linalg.inv(single.eye(3) * 1e-7)


def test_plain_floats_round_as_ieee_single_precision(tmp_path):
    mine = load(tmp_path, "def f(a, b, n):\n    a *= b\n    return (a + 0.1) / 3 - b * n")
    floats = st.floats(2.0**-20, 2.0**20, width=32)

    @settings(derandomize=True, deadline=None)
    @given(floats, floats, st.integers(-(2**30), 2**30))
    def check(a, b, n):
        single = np.float32
        assert mine.f(a, b, n) == float((single(a) * single(b) + single(0.1)) / single(3) - single(b) * single(n))

    check()


def test_32_bits_overflow_underflow_and_lose_seconds(tmp_path):
    mine = load(tmp_path, "big, small = 1e30 * 1e30, 1e-20 * 1e-20\nlost = (1774000001 + 0.5) - 1774000000")
    assert (mine.big, mine.small, mine.lost) == (float("inf"), 0.0, 0.0)


def test_rounding_keeps_the_meaning_of_everything_else(tmp_path):
    source = """
calls, shared = [], [1]
alias = shared
alias += [2]
def index():
    calls.append(1)
    return 0
shared[index()] += 2 ** 40 + 1
text = "%d" % 7 + "x" * 2
"""
    mine = load(tmp_path, source)
    assert (mine.shared, mine.calls, mine.text) == ([2**40 + 2, 2], [1], "7xx")


def test_32_bits_match_the_rp2040_bit_for_bit(tmp_path, rp2040_image):
    from adcs_sim.runtimes.rp2040.chip import Chip

    chip = Chip(rp2040_image, {"main.py": (FILTER + "with open('result', 'wb') as file: file.write(run())").encode()})
    chip.run(0.5)
    real = struct.unpack("3f", chip.files()["result"])
    assert struct.unpack("3f", load(tmp_path, FILTER).run()) == real
    assert struct.unpack("3f", load(tmp_path, FILTER, float32=False).run()) != real
