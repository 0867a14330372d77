import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wavis_plugins as wavis
from wavis_plugins.reading.formula import Formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a - b / 4 * 2", 0.5),
        ("-a^2 + 2**-1", -3.5),
        ("min(a, b, 1.5) + max(a, b) + abs(-1e1)", 14.5),
        ("where(a < b <= 3, 1, 2) + (10 if a > b or not b == 3 else 20)", 21),
        ("sqrt(a) * cos(pi) + log(exp(b))", 3 - math.sqrt(2)),
        ("lambda * σ_y − µ", 19),
        ("9**9**9", math.inf),
        (" + ".join(["a"] * 1000), 2000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_formula_is_worked_out(text, value):
    formula = pickle.loads(pickle.dumps(Formula(text)))
    assert formula({"a": 2, "b": 3.0, "lambda": 4, "σ_y": 5, "µ": 1}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["min(sqrt(a), 1)", "where(log(a) > 0, 1, 2)", "1 if sqrt(a) < 1 and 1 else 2"]
)
def test_nan_does_not_vanish_inside_a_formula(text):
    assert np.isnan(Formula(text)({"a": -1.0}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown function '__import__'"),
        ("a.real", "not allowed"),
        ("math.sqrt(a)", "write sqrt"),
        ("[a][0]", "not allowed"),
        ("'a' * 3", "not allowed"),
        ("0,05 - a", "cannot read"),
        ("1,5 - a", "decimal comma"),
        ("a > 3", "should be a margin"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("sqrt(a, a)", "takes 1 arguments"),
        ("a +", "cannot read"),
        ("(" * 200 + "a" + ")" * 200, "100 levels"),
        ("-" * 50_000 + "a", "too long a chain"),
        ("a+" * 60_000, "limit of 100000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_formula_reaches_nothing_else(text, message):
    with pytest.raises(wavis.StudyError, match=message):
        Formula(text)


@given(st.lists(st.sampled_from([*"ab()+-*/^,.<=[]: '_1", "min", "where", "1e9", " if ", "else", "lambda"])))
def test_any_text_is_a_formula_or_a_clear_error(pieces):
    try:
        formula = Formula("".join(pieces))
        formula.require({"a", "b"})
    except wavis.StudyError:
        return
    assert np.shape(formula({"a": 1.0, "b": -2.0})) == ()
