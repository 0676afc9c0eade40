import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wiresweep.errors import InputError
from wiresweep.spec import quantity
from wiresweep.spec.expressions.dimensions import dimension_in
from wiresweep.spec.expressions.parser import parse
from wiresweep.spec.expressions.tree import folded, value_of
from wiresweep.spec.expressions.units import DIMENSIONS, SYMBOLS


@pytest.mark.parametrize(
    ("texts", "unit", "value"),
    [
        (
            ["0.5 mm", "500 µm", "500 μm", "500um", "500 UM", ".05cm", "5e-4", "0.5\u00a0MM", "500 microns"],
            "m",
            5e-4,
        ),
        (["-2 mm", "−2 mm", "–2\u202fmm", "－２ mm", "-(2 mm)", "0 - 2 mm"], "m", -0.002),
        (["1 in", "1 inch", '1"', "1000 mil", "1000 mils", "1000 thou", "25.4 millimetres"], "m", 0.0254),
        (["1GHz", "1 ghz", "1 GHZ", "1000 MHz", "1000 Mhz", "1000 MHZ", "1e6 KHz", "1_000 MHz"], "Hz", 1e9),
        (["1 mHz"], "Hz", 1e-3),
        (["58 MS/m", "58MS / m", "5.8e7 S/m", "58 MS/M", "5.8e7 s/m", "5.8e5 S/cm"], "S/m", 5.8e7),
        (["5 mS/m", "50 µS/cm"], "S/m", 5e-3),
        (["25 fs", "0.025 ps", "25 FS"], "s", 25e-15),
        (["180 deg", "180°", "pi", "π", "PI"], "rad", math.pi),
        (["2 %", "0.02"], "1", 0.02),
        (["50 ohm", "50 Ω", "50 \u2126"], "ohm", 50),
        (
            [
                "2**3**2",
                "2^9",
                "2 × 256",
                "1024/4*2",
                "-2**2 + 516",
                "2**-1 * 1024",
                "sqrt(512**2)",
                "512*exp(log(1))",
            ],
            "1",
            512,
        ),
        (["sqrt((3 m)**2 + (4 m)**2)", "10 m/s / 2 Hz"], "m", 5),
        (["inf", "Infinity", "∞"], "S/m", math.inf),
    ],
)
def test_every_spelling_gives_the_same_bits(texts, unit, value):
    assert {text: quantity(text, unit) for text in texts} == dict.fromkeys(texts, value)


@pytest.mark.parametrize(
    ("text", "inches"),  # the two sizes that define the gauge, and three from any wire table
    [
        ("36 AWG", 0.005),
        ("0000 AWG", 0.46),
        ("4/0 awg", 0.46),
        ("AWG24", 0.0201),
        ("AWG 10", 0.1019),
        ("1/0AWG", 0.3249),
    ],
)
def test_a_gauge_is_its_diameter(text, inches):
    assert quantity(text, "m") / 0.0254 == pytest.approx(inches, abs=5e-5)


@pytest.mark.parametrize("symbol", SYMBOLS)
def test_every_listed_unit_is_defined(symbol):
    assert quantity(f"2 {symbol}") == 2 * quantity(f"1{symbol}") > 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 mhz", "'mhz' is ambiguous: write MHz for mega or mHz for milli"),
        ("58 ms/m", "'ms' is ambiguous"),
        ("1 Mm", "'Mm' is ambiguous"),
        ("1,000 mm", "comma in 1,000 is ambiguous: write 1.000 or 1000"),
        ("0,5 mm", "write 0.5"),
        ("1 000 mm", "found '000'"),
        ("10⁶ mm", "unexpected '⁶'"),
        ("4 mm**2", "a power after a unit is ambiguous"),
        ("1 mmm", "did you mean 'mm'?"),
        ("1 GHz", "expected a length (m), got a frequency (Hz)"),
        ("30 deg", "expected a length (m), got a plain number"),
        ("1 mm + 1 GHz", "cannot add or subtract a length (m) and a frequency (Hz)"),
        ("1 mm + 1", "give the number its unit"),
        ("sin(1 mm)", "sin takes an angle"),
        ("log(2 mm)", "log takes a plain number, such as a ratio, not a length"),
        ("sqr(2)", "did you mean 'sqrt'?"),
        ("2pi", "a * is missing"),
        ("24.5 AWG", "not a wire size"),
        ("1e999", "too large"),
        ("1e-999", "too small"),
        ("9**9**9**9", "no finite value"),
        ("1/0", "no finite value"),
        ("(-1)**0.5", "no finite value"),
        ("(1 mm)**(9**9)", "from -100 to 100"),
        ("(1", "expected ')'"),
        ("", "expected a number"),
        ("__import__('os')", "unexpected character"),
        ("(" * 60 + "1" + ")" * 60, "limit of 50"),
        ("-" * 900 + "1", "limit of 50"),
        ("+".join("1" * 400), "limit of 50"),
        ("1" * 1001, "the limit is 1,000"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_what_is_wrong_or_ambiguous_is_named(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        quantity(text, "m")


def test_an_axis_named_like_a_unit_is_never_mistaken_for_it():
    with pytest.raises(InputError, match="both an axis and a unit"):
        parse("2 m", ["m"])
    assert value_of(parse("6 mm/s", ["s"]), {"s": 2.0}) == 0.003


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "b", "pi", "2.0", "0.5", "3.", "1e-1"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from(["+", " - ", "*", " / ", "**"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "sqrt", "sin", "cos", "exp", "log"]), inner)
        | inner.map("-{}".format)
    ),
    max_leaves=8,
)


@settings(max_examples=300)
@given(ARITHMETIC)
def test_arithmetic_means_what_it_does_in_python(text):
    values = {"a": np.float64(1.25), "b": np.float64(0.75)}
    as_float64 = re.sub(r"1e-1|[0-9]\.[0-9]?", r"f(\g<0>)", text)
    with np.errstate(all="ignore"):
        expected = eval(as_float64, vars(np) | values | {"f": np.float64, "pi": np.float64(np.pi)})
    np.testing.assert_equal(value_of(folded(parse(text, values)), values), expected)


PIECES = [*'0129.eE+-*/^(), _dµ°%∞"', "**", "mm", "Hz", "S/m", "AWG", "sqrt(", "cos(", "inf", "1e308", "k"]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_value_or_a_plain_refusal(text):
    try:
        node = parse(text, ["d", "k"])
        dimension_in(node, {"d": DIMENSIONS["m"], "k": None})
    except InputError as error:
        assert len(str(error)) > 10
    else:
        assert isinstance(value_of(folded(node), {"d": np.float64(2), "k": np.float64(3)}), float)
