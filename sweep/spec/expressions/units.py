"""The units that a spec may use, and that results may be shown in.

Pint's own registry is slow to load and knows too much: to it `mil` is an angle, and `a`, `d` and `h`,
the usual names of axes, are times. So it gets these definitions only.
"""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, cast

import pint
from pint.util import UnitsContainer as Dimension

from ...errors import InputError, suggestion
from ...kernels.outputs import DB_PER_NEPER

_REGISTRY: pint.UnitRegistry = pint.UnitRegistry(None, non_int_type=Fraction)  # exact: 500 um is 0.5 mm
for _definition in (
    "m = [length] = _ = meter = metre",
    "s = [time] = _ = sec = second",
    "S = [conductance] = _ = siemens",
    "degC = [temperature]",
    "H = [inductance]",
    "F = [capacitance]",
    "dB = [level] = db",
    f"Np = {Fraction(DB_PER_NEPER)} * dB",
    "Hz = 1 / s = _ = hertz",
    "ohm = 1 / S = Ω = Ohm",
    "mile = 1609.344 * m = mi = miles",
    "inch = 0.0254 * m = in = inches",
    "mil = inch / 1000 = _ = thou",
    "foot = 12 * inch = ft = feet",
    "micron = 1e-6 * m",
    "rad = [] = _ = radian",
    f"deg = {Fraction(math.pi)} / 180 * rad = _ = degree",
    "percent = 0.01",
    "femto- = 1e-15 = f-",
    "pico- = 1e-12 = p-",
    "nano- = 1e-9 = n-",
    "micro- = 1e-6 = u- = μ-",
    "milli- = 1e-3 = m-",
    "centi- = 1e-2 = c-",
    "kilo- = 1e3 = k-",
    "mega- = 1e6 = M-",
    "giga- = 1e9 = G-",
    "tera- = 1e12 = T-",
):
    _REGISTRY.define(_definition)

_LISTED = """
    m nm um μm mm cm km in inch inches mil mils thou ft foot feet kft mile miles mi micron microns uin μin
    Hz mHz kHz MHz GHz THz hertz    s fs ps ns us μs ms    S nS uS μS mS kS MS    ohm ohms Ω kohm kΩ
    rad radian radians deg degree degrees percent degC    nohm nΩ uohm uΩ μohm μΩ mohm mΩ Mohm MΩ
"""
SYMBOLS = (
    *_LISTED.split(),
    *(
        prefix + metre
        for prefix in ("", "micro", "milli", "centi")
        for metre in ("meter", "meters", "metre", "metres")
    ),
)
PREFIXES = ("f", "p", "n", "u", "μ", "c", "k", "K", "G", "T")  # m and M alone are metres
CELSIUS = ("°C", "° C", "℃", "degC", "C")
SIGNS = {"°": "deg", **dict.fromkeys(CELSIUS, "degC"), "%": "percent", '"': "inch", "″": "inch"}


class Unit(NamedTuple):
    factor: Fraction  # to SI
    dimension: Dimension


def dimension_of(symbol: str) -> Dimension:
    return _REGISTRY.get_dimensionality(symbol)


NUMBER = dimension_of("rad")
# Each `units` attribute that an axis can have, and what a message calls it.
KINDS = {
    "1": "a plain number",
    "m": "a length",
    "Hz": "a frequency",
    "s": "a time",
    "S/m": "a conductivity",
    "ohm": "an impedance",
    "ohm m": "a resistivity",
    "ohm/m": "a resistance per length",
    "degC": "a temperature",
    "1/K": "a temperature coefficient",
}
DIMENSIONS = {
    symbol: NUMBER if symbol == "1" else dimension_of(symbol.replace("K", "degC")) for symbol in KINDS
}
LENGTHS = tuple(symbol for symbol in SYMBOLS if dimension_of(symbol) == DIMENSIONS["m"])
_SI_SYMBOLS = {"[length]": "m", "[time]": "s", "[conductance]": "S", "[temperature]": "degC"}


def symbol_of(dimension: Dimension) -> str:
    """The SI unit of `dimension`."""
    for symbol, known in DIMENSIONS.items():
        if known == dimension:
            return symbol
    powers = ((_SI_SYMBOLS[base], float(cast(Fraction, power))) for base, power in sorted(dimension.items()))
    return " ".join(symbol if power == 1 else f"{symbol}^{power:g}" for symbol, power in powers)


def described(dimension: Dimension) -> str:
    symbol = symbol_of(dimension)
    if symbol not in KINDS:
        return f"a quantity in {symbol}"
    return KINDS[symbol] + ("" if symbol == "1" else f" ({symbol})")


@functools.lru_cache(maxsize=256)
def unit_named(word: str, per: str | None = None, times: str | None = None) -> Unit:
    """The unit written `word`, `word`/`per` or `word` `times`.

    Letter case is mended wherever that is unambiguous.
    """
    if times is not None:
        first, second = unit_named(word), unit_named(times)
        return Unit(first.factor * second.factor, first.dimension * second.dimension)
    if per is None:
        return _unit(_symbol(word, lambda symbol: symbol[-1] != "S" or symbol == word))
    above, below = _unit(_symbol(word, lambda symbol: symbol[-1] != "s")), unit_named(per)
    return Unit(above.factor / below.factor, above.dimension / below.dimension)


def size_and_base(symbol: str) -> tuple[float, str]:
    """Of any symbol that is defined here. Unlike its dimension, its base tells an angle from a number."""
    size, base = _REGISTRY.get_root_units(SIGNS.get(symbol, symbol))
    return float(cast(Fraction, size)), str(base)


def _unit(symbol: str) -> Unit:
    return Unit(Fraction(str(_REGISTRY.get_root_units(symbol)[0])), dimension_of(symbol))


def _symbol(word: str, fits: Callable[[str], bool]) -> str:
    """The symbol that `word` stands for, among those that `fits` allows: seconds or siemens."""
    word = SIGNS.get(word, word)
    if word == "Mm":
        raise InputError("'Mm' is ambiguous: write mm for millimetres, or km")
    alike = [symbol for symbol in SYMBOLS if symbol.casefold() == word.casefold()]
    alike = [symbol for symbol in alike if len(symbol) > 2 or fits(symbol)] or alike
    if word in alike:
        return word
    if len(alike) > 1 and word[0] == "M":
        alike = [symbol for symbol in alike if symbol[0] == "M"]
    if len(alike) > 1:
        raise InputError(f"{word!r} is ambiguous: write {alike[1]} for mega or {alike[0]} for milli")
    if word in ("°F", "F", "degF", "K", "kelvin"):
        raise InputError(f"{word!r} is no unit here. Temperatures are in °C, and a prefix needs its unit")
    if word.casefold() in ("kcmil", "mcm", "mm2", "mm²", "sqmm"):
        raise InputError(f"{word!r} is an area of metal: give the outer diameter from the data sheet")
    if word in PREFIXES:
        raise InputError(f"{word!r} is a prefix with no unit: write the whole unit, as in um, kHz or GHz")
    if not alike:
        hint = suggestion(word, SYMBOLS)
        if hint.startswith("expected"):
            hint = "expected one such as mm, in, mil, AWG, GHz, MS/m, fs or deg"
        raise InputError(f"unknown unit {word!r}: {hint}")
    return alike[0]


def sizes_between(first: float, second: float) -> int:
    """How many steps of the gauge lie between two of its diameters."""
    return round(39 * abs(math.log(first / second, 92)))


def gauge_of(diameter: float) -> str:
    """The size that has this diameter, if any."""
    number = 36 - 39 * math.log(diameter / 0.127e-3, 92) if diameter > 0 else 0.5
    if abs(number - round(number)) > 1e-6:
        return ""
    return str(round(number)) if round(number) > 0 else f"{1 - round(number)}/0"


def gauge_diameter(gauge: str) -> float:
    """The diameter in metres of an American Wire Gauge: 5 mil at 36, and 92 times that at 0000."""
    if gauge in ("1/0", "2/0", "3/0", "4/0"):
        number = 1 - int(gauge[0])
    elif gauge in ("00", "000", "0000"):
        number = 1 - len(gauge)
    elif gauge.isdecimal() and int(gauge) <= 60:
        number = int(gauge)
    else:
        raise InputError(f"{gauge} AWG is not a wire size: expected 4/0 to 1/0, or a whole number up to 60")
    return 0.127e-3 * 92 ** ((36 - number) / 39)
