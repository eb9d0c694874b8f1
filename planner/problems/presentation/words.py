"""A model's keys in the reader's words, for sentences. The keys themselves belong in error messages."""

import re
from collections.abc import Callable

from planner.errors import InputError
from planner.inputs.overrides import split_key

# In a pattern, * is any name. In its words, {0} is the first such name, and {t} its label if it is a technology.
_WORDS = {
    "limits.budget": "the budget",
    "limits.installs": "the limit on conversions",
    "limits.reserve_margin": "the reserve margin",
    "limits.research": "the R&D budget",
    "limits.by.*.*.budget": "the budget of {0} {1}",
    "limits.by.*.*.installs": "the limit on conversions in {0} {1}",
    "limits.technologies.*.budget": "the budget for {t}",
    "limits.technologies.*.installs": "the limit on conversions to {t}",
    "limits.spans.*.budget": "the budget of {0}",
    "limits.uses.*": "the limit on {0}",
    "limits.*.max": "the limit on {0}",
    "limits.*.min": "the minimum of {0}",
    "limits.*.*": "the limit on {0} for {1}",
    "limits.*": "the limit on {0}",
    "targets.co2": "the CO2 target",
    "targets.converted_share": "the target for the share converted",
    "targets.*": "the target for {0}",
    "targets.capacity.*": "the capacity target for {t}",
    "targets.unit_cost.*": "the cost target for {t}",
    "policy.subsidy.*": "the subsidy for {t}",
    "policy.subsidy_per_site.*": "the subsidy a site for {t}",
    "policy.subsidy_per_kw.*": "the subsidy a kW for {t}",
    "policy.financing.*": "the loan rate for {t}",
    "policy.*": "the {0}",
    "sites.columns.*": "the choice of column for {0}",
    "sites.units.*": "the unit of {0}",
    "sites.defaults.*": "the sites' {0}",
    "fuels.*.growth": "the growth of the price of {0}",
    "fuels.*.*": "the {1} of {0}",
    "curves.*.*": "the {1} of the {0} curve",
    "technologies.*.parts.*.*": "the {2} of the {1} of {t}",
    "technologies.*.max_build": "the limit on building {t}",
    "technologies.*.build_growth.start": "the limit on how fast the building of {t} grows",
    "technologies.*.min_research": "the least R&D for {t}",
    "technologies.*.max_share": "the limit on the share of {t}",
    "technologies.*.research_change.step": "the limit on changes in the R&D for {t}",
    "technologies.*.*": "the {1} of {t}",
    "technologies.*.*.*": "the {2} of the {1} of {t}",
}
_SPELT = {"co2": "CO2", "om": "O&M", "pv": "PV", "kw": "kW"}


def spaced(name: str) -> str:
    """A name as words: `fixed_om` is "fixed O&M"."""
    return " ".join(_SPELT.get(word, word) for word in name.split("_"))


def in_words(key: str, label: Callable[[str], str] = spaced) -> str:
    """A dotted key within a sentence: `fuels.diesel.price` is "the price of diesel". `label` names a technology."""
    try:
        parts = split_key(key)
    except InputError:  # a name with a quotation mark in it
        return key
    if len(parts) > 2 and parts[-1].isdecimal() and len(parts[-1]) == 4:
        return f"{in_words(key.rpartition('.')[0], label)} from {parts[-1]}"
    for pattern, words in _WORDS.items():
        wanted = pattern.split(".")
        if len(wanted) == len(parts) and all(one in ("*", part) for one, part in zip(wanted, parts, strict=True)):
            names = [part for one, part in zip(wanted, parts, strict=True) if one == "*"]
            return words.format(*map(spaced, names), t=label(names[0]) if "{t}" in words else "")
    return f"the {' '.join(map(spaced, parts))}"


def without_keys(text: str, label: Callable[[str], str] = spaced) -> str:
    """`text`, which was written for an error message, with the keys of its limits and targets in words."""
    return re.sub(r"\b(?:limits|targets|technologies)(?:\.[\w-]+)+", lambda key: in_words(key[0], label), text)


def opening(text: str) -> str:
    """`text` at the start of a sentence or a label."""
    return text[:1].upper() + text[1:]
