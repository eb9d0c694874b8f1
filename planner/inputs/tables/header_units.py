"""The units that headers carry: `Load (kW)`, `load_w`, `Hours/day`."""

import re
from functools import cache

from planner.inputs import units
from planner.inputs.tables.names import fold, words
from planner.inputs.tables.options import Column

_BRACKETS = re.compile(r"(.*\S)\s*[(\[（]([^()\[\]]*)[)\]）][\s*:]*", re.DOTALL)
_SIGN = re.compile(r"(.*?\w)[\s,_]*([%$€£₹].*)", re.DOTALL)
_NO_UNIT = {"", "-", "–", "—", "#", "1", "x", "×", "n", "no", "nos", "number", "ratio", "factor", "yyyy", "optional"}
_NO_UNIT |= {"mean", "avg", "average", "required", "text", "id", "name", "sites", "count", "units", "whole", "integer"}
_SPELLINGS = {"hours": "h", "hrs": "h", "yrs": "year", "y": "year", "watts": "W", "kilowatts": "kW", "d": "day"}
_SPELLINGS |= {"kw": "kW", "thousands": "thousand", "millions": "million", "mn": "million", "bn": "billion"}
_SCALES = {"thousand", "million", "billion", "lakh", "lakhs", "crore", "crores", "cr", "k", "m", "000", "000s"}
_SCALES |= {"percent", "pct"}
_PERIODS = {"min", "mins", "minutes", "day", "days", "week", "weeks", "month", "months"}
_PER_DAY = re.compile(r"\s*(/|\bper\b|\ba\b)\s*day$")


def split_brackets(header: str) -> tuple[str, str]:
    """A header's name, and the brackets or the sign, such as %, that follow it."""
    found = _BRACKETS.fullmatch(header[:500]) or _SIGN.fullmatch(header[:500])
    return (found[1], found[2].strip()) if found else (header, "")


def splits(header: str, currency: str) -> list[tuple[str, str]]:
    """Each way to take `header` as a name and a unit: by its brackets, as all name, then by its last words."""
    ways, parts = [split_brackets(header), (header, "")], words(header)
    for size in range(1, min(len(parts), 5)):
        if not _is_unit_word(parts[-size], currency) and parts[-size].casefold() not in ("per", "in"):
            break
        unit = parts[-size:][parts[-size].casefold() == "in" :]
        if unit:
            ways.append((" ".join(parts[:-size]), " ".join(unit)))
    return ways


def unit_within(header: str, column: Column, currency: str) -> str:
    """The unit in a header of the user's own, such as `Demand (W)`, `Demand W` or `Watts drawn`."""
    (_, bracket), _, *suffixes = splits(header, currency)
    if bracket or column.unit is None:
        return bracket
    if suffixes:
        return suffixes[-1][1]
    units_named = (word for word in words(header) if _is_unit_word(word, currency) and (len(word) > 1 or word == "W"))
    return " ".join(word for word in units_named if word.casefold() != "day")


def is_unit(cell: str, currency: str) -> bool:
    """Whether a cell below a header holds a unit."""
    parts = [word for word in words(cell) if word != "per"]
    bracketed = cell[:1] in ("(", "[") and cell[-1:] in (")", "]")
    return (
        bracketed
        or cell in ("%", "$", "€", "£", "₹")
        or (bool(parts) and all(_is_unit_word(w, currency) for w in parts))
    )


def says_nothing(unit: str) -> bool:
    """Whether `unit` is only a placeholder or a remark."""
    return unit.casefold().strip("-:.()[] ") in _NO_UNIT


def stem(column: Column) -> tuple[str, bool]:
    """A column's name without its unit, and whether a header of that name alone leaves the unit open."""
    parts = words(column.name)
    if parts[-2:] == ["per", "day"]:
        return " ".join(parts[:-2]), False
    if len(parts) > 1 and column.unit and fold(parts[-1]) == fold(column.unit):
        return " ".join(parts[:-1]), True
    return column.name, False


def conversion(unit: str, column: Column, currency: str) -> float:
    """What takes figures in `unit` to the column's own. ValueError says why nothing does."""
    if column.kind in ("text", "date") or says_nothing(unit):
        return 1.0
    unit = re.sub(r"[^\W_]+", lambda word: _spelt(word[0], currency), unit.strip("()[] ")).removeprefix("in ")
    target = column.unit
    if words(column.name)[-2:] == ["per", "day"]:
        target = _PER_DAY.sub("", target or "h")
        unit = _PER_DAY.sub("", unit) or target
    if target is not None:
        if _PERIODS & set(words(unit)) or "%" in unit:
            raise ValueError(f"{unit!r} is not converted to {target}; convert the figures first")
        return units.factor(unit, target, currency=currency)
    scaled = _SCALES & {word.casefold() for word in words(unit)} or re.search(r"%|\b[kM](USD|EUR|INR)", unit)
    named = {units.CURRENCY_SYMBOLS.get(sign, sign) for sign in re.findall(r"[$€£₹]|\b(?:Rs|USD|EUR|GBP|INR)\b", unit)}
    if scaled or (currency != "money" and named - {currency} and currency not in unit):
        raise ValueError(
            f"{column.name} takes plain figures, not {unit!r}; convert them, and take that out of the header"
        )
    return 1.0


@cache
def _by_lower_case() -> dict[str, str]:
    return {name.casefold(): name for name in reversed(units.unit_names()) if name != "Mt"} | _SPELLINGS


def _spelt(word: str, currency: str) -> str:
    """A unit as the registry spells it. Headers are often all in one case, but `mW` is not `MW`."""
    lower = word.casefold()
    if word in units.unit_names() or re.match("m[A-Z]", word):
        return word
    if lower in (currency.casefold(), "usd", "eur", "gbp", "inr"):
        return currency if lower == currency.casefold() else word.upper()
    return _by_lower_case().get(lower, lower if lower in {"per", "in", *_PERIODS, *_SCALES} else word)


def _is_unit_word(word: str, currency: str) -> bool:
    lower = word.casefold()
    money = (currency.casefold(), "usd", "eur", "gbp", "inr", "rs")
    return lower in _by_lower_case() or lower in _SCALES or lower in _PERIODS or lower in money
