"""Quantities typed as text, converted by dimension.

The registry lists every unit it knows and has no prefixes, so that `mW`, `mt` or `MBtu` is an error, not a surprise.
"""

import math
import re
from functools import cache
from typing import Any, NamedTuple

from planner.errors import suggest
from planner.inputs import ceilings

_DEFINITIONS = """
money = [money]
kW = [power] = kWp = kWe = kVA = kilowatt = KW = kw = KVA
h = [time] = hr = hour = hours
year = [year] = yr = years = annum
kg = [mass] = kilogram
L = [volume] = l = litre = liter = litres = liters
W = kW / 1e3 = Wp = We = VA = watt
MW = 1e3 * kW = MWp = MWe = MVA
GW = 1e6 * kW = GWp = GWe
TW = 1e9 * kW
kWh = kW * h = kwh = KWh = KWH
Wh = kWh / 1e3
MWh = 1e3 * kWh = MWH
GWh = 1e6 * kWh = GWH
TWh = 1e9 * kWh = TWH
MU = 1e6 * kWh
BU = 1e9 * kWh
J = kWh / 3.6e6
kJ = 1e3 * J
MJ = 1e6 * J
GJ = 1e9 * J
TJ = 1e12 * J
PJ = 1e15 * J
EJ = 1e18 * J
Btu = 1055.056 * J = BTU
MMBtu = 1e6 * Btu = mmBtu = MMBTU
therm = 1e5 * Btu
kcal = 4186.8 * J
toe = 41.868 * GJ
g = kg / 1e3 = gram = gCO2 = gCO2e
kgCO2 = kg = kgCO2e
t = 1e3 * kg = tonne = tonnes = tCO2 = tCO2e
kt = 1e3 * t = ktCO2 = ktCO2e
Mt = 1e6 * t = MtCO2 = MtCO2e
Gt = 1e9 * t = GtCO2 = GtCO2e
lb = 0.45359237 * kg
short_ton = 2000 * lb
kL = 1e3 * L = kl = m3
gal = 3.785411784 * L = gallon = gallons
imperial_gallon = 4.54609 * L
bbl = 42 * gal = barrel
ft3 = 28.316846592 * L
"""
SCALES = {"thousand": 1e3, "lakh": 1e5, "lakhs": 1e5, "million": 1e6, "crore": 1e7, "crores": 1e7, "billion": 1e9}
CURRENCY_SYMBOLS = {"$": "USD", "€": "EUR", "£": "GBP", "₹": "INR", "Rs": "INR"}
_CODES = """USD EUR GBP INR JPY CNY RMB CHF CAD AUD NZD ZAR NGN KES TZS UGX GHS ETB EGP XOF XAF BRL MXN CLP ARS
IDR PKR BDT LKR NPR PHP VND THB MYR SGD HKD KRW AED SAR RUB SEK NOK DKK PLN CZK HUF ¥"""
CURRENCIES = frozenset(_CODES.split())
"""Those that are known for money wherever they stand in a header. A model may be in any other."""
HUNDREDTHS = {
    "pence": "GBP",
    "penny": "GBP",
    "paise": "INR",
    "paisa": "INR",
    "cent": "",
    "cents": "",
    "ct": "",
    "¢": "",
}
"""The currency of which each is a hundredth. Many have cents."""
_NO_CENTS = ("GBP", "INR", "JPY", "KRW")
_AMBIGUOUS = {
    "ton": "write t for the tonne or short_ton for 2,000 lb",
    "tons": "write t for the tonne or short_ton for 2,000 lb",
    "MT": "write t for the tonne or Mt for a million tonnes",
    "mt": "write t for the tonne or Mt for a million tonnes",
    "MTCO2": "write tCO2 for the tonne or MtCO2 for a million tonnes",
    "MTCO2e": "write tCO2e for the tonne or MtCO2e for a million tonnes",
    "MBtu": "write MMBtu for a million Btu",
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII)


class Measure(NamedTuple):
    """A quantity in the first of the accepted units that has its dimension, and as it was typed."""

    value: float
    unit: str
    typed_value: float
    typed_unit: str


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    for line in _DEFINITIONS.strip().splitlines():
        registry.define(line)
    return registry


@cache
def unit_names() -> list[str]:
    """Every spelling of a physical unit that is accepted."""
    words = (word.strip() for line in _DEFINITIONS.strip().splitlines()[1:] for word in line.split("="))
    return [word for word in words if word.isalnum() or word.isidentifier()]


def is_hundredth(word: str, currency: str) -> bool:
    """Whether `word`, one of HUNDREDTHS, is a hundredth of `currency`."""
    code = CURRENCY_SYMBOLS.get(currency, currency)
    return HUNDREDTHS[word] == code if HUNDREDTHS[word] else code not in _NO_CENTS


def _word(word: str, currency: str) -> Any:
    registry = _registry()
    if word.lower() in SCALES:
        return registry.Quantity(SCALES[word.lower()])
    if word in HUNDREDTHS and is_hundredth(word, currency):
        return registry.Quantity(0.01, "money")
    if currency in (word, CURRENCY_SYMBOLS.get(word)):
        return registry.Quantity(1.0, "money")
    if word in _AMBIGUOUS:
        raise ValueError(f"{word!r} is ambiguous; {_AMBIGUOUS[word]}")
    if word in unit_names():
        return registry.Quantity(1.0, word)
    if word in CURRENCY_SYMBOLS or word in HUNDREDTHS or re.fullmatch("[A-Z]{3}", word):
        raise ValueError(f"{word!r} is not the model's currency, {currency}; convert the figure first")
    raise ValueError(f"unknown unit {word!r}; {suggest(word, unit_names())}")


@cache
def _parse(unit: str, currency: str) -> Any:
    """`unit` as a Pint quantity: words multiply, and each `/` or `per` divides by the words up to the next."""
    if re.search(r"(/|\bper\b)[^/]*\([^)]*(/|\bper\b)", unit):
        raise ValueError("a unit cannot divide by a ratio in brackets; multiply it out")
    unit = re.sub(r"(?<=\w)-(?=y(ea)?r\b)|(?<=[gte])[ -]CO[2₂]e?\b", " ", unit).replace("m³", "m3").replace("m^3", "m3")
    quantity = _registry().Quantity(1.0)
    for position, group in enumerate(re.split(r"/|\bper\b", unit)):
        for word in re.findall(r"[^\s*()·]+", group):
            quantity = quantity / _word(word, currency) if position else quantity * _word(word, currency)
    return quantity


def factor(unit: str, target: str, *, currency: str = "money") -> float:
    """What one `unit` is in `target`, in which `money` stands for the currency. ValueError says why it cannot be."""
    given, wanted = _parse(unit, currency), _parse(target, "money")
    if given.dimensionality != wanted.dimensionality:
        raise ValueError(f"{unit!r} does not convert to {target.replace('money', currency)}")
    return float((given / wanted).to_base_units().magnitude)


def measure(typed: object, *targets: str, currency: str, yearly: bool = False) -> Measure:
    """Read text such as "0.86 USD/L" in one of `targets`. A `yearly` figure may also say "/yr"."""
    wanted = " or ".join(target.replace("money", currency) for target in targets)
    if isinstance(typed, bool) or not isinstance(typed, int | float | str):
        raise ValueError(f"found {typed!r}; write a quantity in {wanted}")
    number, unit = split_quantity(typed, wanted, currency)
    if not unit and "money" not in targets:
        example = f'"{typed} {targets[0].replace("money", currency)}"'
        raise ValueError(f"found {typed!r} with no unit; write it as text in a unit of {wanted}, such as {example}")
    head, slash, tail = re.sub(r"\bper\b", "/", unit).partition("/")
    only_scales = head.strip() and set(head.lower().split()) <= set(SCALES)
    if not unit or (only_scales and any(target.startswith("money") for target in targets)):
        unit = f"{head.strip()} {currency}{slash}{tail}".strip()
    try:
        given = _parse(unit, currency)
    except ValueError as error:
        raise ValueError(f"in {typed!r}, {error}") from None
    for target in targets:
        for spelling in (target, f"{target}/year") if yearly else (target,):
            if given.dimensionality == _parse(spelling, "money").dimensionality:
                value = number * factor(unit, spelling, currency=currency)
                if not abs(value) <= ceilings.NUMBER:
                    raise ValueError(f"found {typed!r}; the largest figure accepted is {ceilings.NUMBER:g} {wanted}")
                return Measure(value, target, number, unit)
    raise ValueError(f"found {typed!r}, which has the wrong dimension; write a quantity that converts to {wanted}")


def split_quantity(typed: float | str, wanted: str, currency: str) -> tuple[float, str]:
    """The number and the unit. A currency may come first, as in "Rs 92/L"."""
    text = re.sub(r"\bRs\.", "Rs ", str(typed).replace("\xa0", " ").replace("\u202f", " ")).replace("US$", "USD ")
    money = "|".join([*map(re.escape, (currency, *CURRENCY_SYMBOLS)), "[A-Z]{3}"])
    text = re.sub(rf"^\s*([-+]?)({money})\s*([-+]?[\d.][\d.,_]*(?:[eE][-+]?\d+)?)", r"\1\3 \2 ", text)
    match = _QUANTITY.fullmatch(text)
    if match is None or re.match(r"[\d.,_]", match[2]) or "__" in match[1] or match[1].endswith("_"):
        raise ValueError(
            f"found {typed!r}; write a finite number, with a decimal point and no separators, then a unit of {wanted}"
        )
    number = float(match[1].replace("_", ""))
    if not math.isfinite(number) or abs(number) > ceilings.NUMBER:
        raise ValueError(f"found {typed!r}; the largest figure accepted is {ceilings.NUMBER:g}")
    return number, match[2]
