"""Checked code gives Python's answer, leaves the point to Python, or is refused. It never gives another."""

import itertools
import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from greda.framework.kernels.emitter import Unsupported
from greda.framework.kernels.holders import Rows
from greda.framework.kernels.links import kernel
from greda.framework.kernels.special import Form, guarded, make, take_fault
from greda.framework.material.law_surroundings import Surroundings

EDGES = [0.0, -0.0, 1.0, -1.0, 2.0, -3.0, 0.5, -2.5, 0.1, 7.0, 40.0, 1e-320, -1e308, 1e308, 2.0**53, 2.0**61]
PAIRS = list(itertools.product([*EDGES, math.inf, -math.inf, math.nan], repeat=2))
ORDINARY = list(itertools.product([1.0, 2.0, 0.5], repeat=2))
SOURCE = """
def bump(a):
    a[0] += 1
    return 1

class Law:
    def respond(self, x):
        {}
"""


class Trials(Rows):
    def __init__(self, kind, pairs):
        self.size, self.form = len(pairs), Form(kind, (), {}, Surroundings(kind).get_fingerprint())
        self.x, self.y = np.array(pairs).T.copy()
        self.answer, self.is_faulty = np.zeros(self.size), np.zeros(self.size, bool)

    @kernel
    def run(self):
        self.answer = guarded(make(self.form, {"y": self.y}).respond, float(self.x))[0]
        self.is_faulty = take_fault()


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    monkeypatch.delenv("GREDA_COMPILE", raising=False)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Makes a class from lines that leave their answer in the last."""
    folder, numbers = tmp_path_factory.mktemp("laws"), itertools.count()

    def write(text):
        *lines, answer = text.split("\n")
        body = "\n        ".join(["y = self.y", "a = np.array([x, y, 3.0])", *lines, f"return {answer}, 0.0"])
        source = SOURCE.format(body)
        (file := folder / f"law{next(numbers)}.py").write_text(source)
        space = {"math": math, "np": np, "TABLE": np.array([0.0, 1.0, 4.0]), "__name__": "laws"}
        exec(compile(source, str(file), "exec"), space)
        return space["Law"]

    return write


def compare(kind, pairs, tolerance=1e-15):
    """The number of answers that compiled code gave."""
    (trials := Trials(kind, pairs)).run()
    for (x, y), ours, is_faulty in zip(pairs, trials.answer.tolist(), trials.is_faulty):
        if not is_faulty:
            with np.errstate(all="ignore"):
                due = float(make(trials.form, {"y": y}).respond(x)[0])
            is_close = due != 0 and math.isclose(ours, due, rel_tol=tolerance)
            assert repr(ours) == repr(due) or is_close, (x, y)
    return np.count_nonzero(~trials.is_faulty)


COMPILED = [
    *("x % y", "x // y", "x / y", "x**y", "x**3", "divmod(x, y)[1]", "math.pow(x, y)", "math.log(x, y)"),
    *("int(x) % int(y)", "int(x) // int(y)", "int(x) / int(y)", "int(x) ** int(y) % 7", "10 ** -int(x)"),
    *("int(x) * int(y) % 1000", "int(x) * -4 // int(y)", "int(x) + 1 > y", "round(x) + math.ceil(y)"),
    *("min(x, y)", "max(x, y, 1)", "max([x, y])", "min(a)", "np.maximum(x, y) + 0.0", "np.clip(x, -1, y)"),
    *("np.sign(x)", "x and y", "x or y", "0 < x <= y", "x in (1, y)", "(x > 0) - (y > 0)", "x is not None"),
    *("(a[0] > 1) + (a[1] > 1)", "np.where([x > 1, y > 1], 1.0, 2.0)[1]", "max(0.0, math.sqrt(x))"),
    *("min(1.0, math.exp(x))", "np.exp(x)", "np.log(x)", "math.hypot(x, y)", "math.atan2(x, y)"),
    *("a[int(x)]", "TABLE[-int(y)]", "(1.0, x)[int(y)]", "a[::-1][0]", "a[::2][1]", "a[[2, -3]][1]"),
    *(
        "a.argmax()",
        "np.argmin(a)",
        "a.max()",
        "np.sum(a[:1], initial=2.0)",
        "sum(2 * each for each in a[:2])",
    ),
    *("np.interp(x, TABLE, a)", "np.searchsorted(TABLE, x)", "np.searchsorted(TABLE, x, side='right')"),
    *("len(range(int(x), int(y), 3))", "len(range(int(x), int(y), -2))", "((a + 1) * bump(a))[0]"),
    "a[[0, 0]] += 1\na[0]",
    "a[1:] += a[:-1]\na[2]",
    "a[:] = a[::-1]\na[2]",
    "b = a + 1\na[0] = 9.0\nb[0]",
    "b = a[1:]\na[1] = 9.0\nb[0]",
    "b = np.zeros(3)\nc = a if x > y else b\nc[0] = 9.0\na[0]",
    "b = a * 2\nfor n in range(3):\n    a, b = b, a + 1\na[0]",
    "s = 0\nfor p, q in zip(a, (1, 2, 3)):\n    a[2] = q\n    s += p\ns",
    "n = 0\nwhile n < 9:\n    n += 1\n    if n > x:\n        break\nelse:\n    n = -1\nn",
    "s = 0.0\nfor n in range(100_000 if x == y == 1 else 1):\n    s += np.full(20, y)[n % 20]\ns",
    "assert x > 0\nif y < 0:\n    raise ValueError(f'{y}')\nx",
]


@pytest.mark.parametrize("text", COMPILED)
def test_compiled_code_answers_as_python_does(written, text):
    assert compare(written(text), PAIRS) >= len(ORDINARY)


@pytest.mark.parametrize(
    "text",
    [
        *("(x, y) == (x + 0, y + 0)", "math.hypot(x, y, 3.0)", "np.maximum(a, 1.0, a)[0]", "~(x > y)"),
        *("np.outer(a, a).argmax()", "a[np.array([[0, 1], [2, 0]])][1][0]", "np.zeros(10**6)[0]"),
        "b = [x]\nc = b\nb += [y]\nlen(c)",
        "b = TABLE\nb += 1\nx",
        "b = a.ravel()\na[0] = 9.0\nb[0]",
        "b = a if x > y else TABLE\na[0] = 9.0\nb[0]",
        "b, s = np.zeros(3), 0.0\nfor n in range(3):\n    a[0] += 1\n    s += b[0]\n    b = a\ns",
        "(a, a + 1)[int(x > y)][0] = 9.0\na[0]",
        "b = np.array([1, 2]) ** 2\nb[0] = 0.5\nb[0]",
        "b, c, d = np.zeros(16000), np.zeros(16000), np.zeros(16000)\nx",
    ],
)
def test_what_would_differ_is_refused(written, text):
    with pytest.raises(Unsupported):
        Trials(written(text), ORDINARY).run()


def expressions():
    """Of operations that round alike in both, so that the answers must be the same to the bit."""
    leaves = st.sampled_from(["x", "y", "int(x)", "int(y)", "(x > y)", "2", "-3", "0.5"])
    signs = ["+", "-", "*", "/", "//", "%", "<", "==", "and", "or"]
    forms = [f"({{}} {sign} {{}})" for sign in signs] + ["min({}, {})", "max({}, {})", "(abs({}) - {})"]
    return st.recursive(
        leaves, lambda inner: st.builds(str.format, st.sampled_from(forms), inner, inner), max_leaves=8
    )


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(expressions(), st.lists(st.tuples(st.floats(), st.floats(-9, 9)), max_size=20))
def test_random_arithmetic(written, text, pairs):
    # The sum hides the sign of a zero, which an int that shares a variable with a float does not have.
    kind = written(f"{text} + 0.0")
    try:
        compare(kind, PAIRS + pairs, tolerance=0.0)
    except Unsupported as refusal:
        assert "ZeroDivisionError" in str(refusal)


@pytest.mark.parametrize("name", ["exp", "log"])
def test_exp_and_log_are_good_to_an_ulp(written, name):
    random = np.random.default_rng(0)
    wide, near = random.uniform(-744, 709, 1500), random.uniform(-1, 1, 1500)
    x = np.concatenate([wide, near, near**9])
    x = x if name == "exp" else np.exp(x)
    (trials := Trials(written(f"np.{name}(x)"), np.c_[x, x])).run()
    with localcontext(prec=40):
        for each, ours in zip(map(Decimal, x.tolist()), trials.answer.tolist()):
            exact = each.exp() if name == "exp" else each.ln()
            assert abs(Decimal(ours) - exact) <= Decimal(math.ulp(ours))
