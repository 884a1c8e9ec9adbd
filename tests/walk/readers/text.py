"""Printed numbers and phrases, in any of the product's languages."""

import re
from dataclasses import dataclass
from functools import cache

from babel.messages.pofile import read_po

from tests.samples import ROOT

_ENGLISH = re.compile(r"([-−+]?)(\d+(?:,\d{3})*)(?:\.(\d+))?(\s?%)?")
_OTHERS = re.compile(r"([-−+]?)(\d+(?:[.\xa0\u202f]\d{3})*)(?:,(\d+))?(\s?%)?")


@dataclass(frozen=True)
class Rounded:
    value: float
    step: float

    def __truediv__(self, scale):
        return Rounded(self.value / scale, self.step / scale)

    def __repr__(self):
        return f"{self.value:g} (to {self.step:g})"


def numbers(text, language="en"):
    """Per cents as fractions. Zeros at the end of a whole number may be rounding."""
    found = []
    for sign, whole, decimals, per_cent in (_ENGLISH if language == "en" else _OTHERS).findall(text):
        digits = re.sub(r"\D", "", whole)
        zeros = 0 if per_cent else len(digits) - len(digits.rstrip("0"))
        value = float(f"{digits}.{decimals}") * (-1 if sign in ("-", "−") else 1)
        found.append(Rounded(value, 10.0 ** (-len(decimals) or zeros)) / (100 if per_cent else 1))
    return found


def number(text, language="en"):
    return next(iter(numbers(text, language)), None)


@cache
def _catalogues():
    found = {}
    for path in (ROOT / "sae_dash" / "language" / "catalogues").glob("*/messages.po"):
        with path.open("rb") as file:
            for message in read_po(file):
                ids, forms = ([x] if isinstance(x, str) else x for x in (message.id, message.string))
                for id in ids:
                    found.setdefault(id, set()).update(filter(None, forms))
    return found


@cache
def translated(*phrases):
    """They, and all their translations."""
    return frozenset(form for phrase in phrases for form in (phrase, *_catalogues().get(phrase, ())))


@cache
def _patterns(*templates):
    escaped = (re.escape(form) for form in sorted(translated(*templates), key=len, reverse=True))
    return [re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", form)) for form in escaped]


def filled(text, *templates, whole=True):
    """What the text has in a template's gaps, or None."""
    matches = ((p.fullmatch if whole else p.search)(text) for p in _patterns(*templates))
    return next((match.groupdict() for match in matches if match), None)


def code_of(text, codes):
    return next((code for label, code in codes.items() if text in translated(label)), text)
