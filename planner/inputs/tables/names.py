"""Names compared as people read them."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache

# Real headers that lie within a slip of the finger from `count`, `site`, `year`, `price` or `path`.
_ORDINARY = {"county", "country", "account", "size", "side", "suite", "state", "city", "depth", "place", "prize"}


def words(name: str) -> list[str]:
    """The words of a name, in their own case, with "/" as "per"."""
    spaced = unicodedata.normalize("NFKC", name).replace("/", " per ")
    return "".join(c if c.isalnum() or unicodedata.category(c)[0] == "M" else " " for c in spaced).split()


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """`name` without its case, spacing and punctuation. One that has nothing else stays as it is."""
    return "".join(words(name)).casefold() or name


def looks_misspelt(name: str, known: str) -> bool:
    """Whether `name` is `known` but for a slip: a letter dropped, added, changed or swapped."""
    typed, meant = fold(name), fold(known)
    if typed in _ORDINARY or (typed != meant and re.sub(r"\d", "0", typed) == re.sub(r"\d", "0", meant)):
        return False
    if sorted(typed) == sorted(meant):
        return True
    if len(typed) == len(meant) >= 3 and sum(a != b for a, b in zip(typed, meant, strict=True)) == 1:
        return len(typed) > 4 or typed[0] == meant[0]
    return SequenceMatcher(None, typed, meant).ratio() >= (0.8 if typed[:1] == meant[:1] else 0.88)


def mentions(name: str, known: str) -> bool:
    """Whether `name` holds all the words of `known`, as `generator_age` does, or is the start of it."""
    own, wanted = ({word.casefold() for word in words(text)} for text in (name, known))
    return wanted <= own or (len(fold(name)) >= 5 and fold(known).startswith(fold(name)))
