"""Headings and numbers as people write them, in any language of words.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from wdnlab.model.units import FLOWS_M3_S, HEADS_M, LENGTHS_M

Units = dict[str, float]  # from the spellings of a unit, the usual one first, to its size in SI
LANGUAGES = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))
GROUPED = r"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
LAKHS = r"[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d*)?"  # as in India: 1,25,000
FORMS = {  # by decimal mark
    mark: re.compile(
        rf"[-+]?(?:(?:{GROUPED.format(thousands=thousands)}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, thousands in [(".", ","), (",", ".")]
}
FRACTION = re.compile(r"(?:(\d+)[ .-])?([1-9]\d?)/(2|4|8|16)")
PARTS = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’/-]\d|[eE][-+]?\d)*)(.*)")


def _meanings(*languages: str) -> dict[str, str]:
    return {
        spelling.replace("_", " "): meaning
        for language in languages
        for meaning, spellings in LANGUAGES[language].items()
        for spelling in spellings.split()
    }


ALONE = _meanings("alone")
ENGLISH = _meanings("english")
MEANINGS = _meanings(*(language for language in LANGUAGES if language != "alone"))


def spelt(meaning: str) -> str:
    """A pattern for a meaning in any language, its own name first.

    >>> spelt("cm")
    'cm|centimetres?|centimeters?'
    """
    others = [word for word, meant in MEANINGS.items() if meant == meaning and word != meaning]
    return "|".join([meaning, *(f"{word}s?" if len(word) > 3 else word for word in others)])


LENGTH: Units = {spelt(unit): LENGTHS_M[unit] for unit in ("mm", "in", "cm", "m", "ft")}
LENGTH["millifeet|millift|mft"] = LENGTHS_M["mft"]
PRESSURE: Units = {
    f"{spelt('m')}|mca|mh2o|mwc": HEADS_M["m"],
    spelt("ft"): HEADS_M["ft"],
    "psi|psig": HEADS_M["psi"],
    "kpa": HEADS_M["kpa"],
    "bars?": HEADS_M["bar"],
    "mpa": HEADS_M["mpa"],
}
FLOW: Units = {
    "lps|l (?:per )?(?:s|sec|seg)": FLOWS_M3_S["lps"],
    "cmh|m3h|m3 (?:per )?(?:h|hr)": FLOWS_M3_S["cmh"],
    "gpm": FLOWS_M3_S["gpm"],
    "cms|m3s|m3 (?:per )?s": FLOWS_M3_S["cms"],
    "cmd|m3 (?:per )?(?:d|day|dia)": FLOWS_M3_S["cmd"],
    "lpm|l (?:per )?min": FLOWS_M3_S["lpm"],
    "cfs|ft3 (?:per )?s": FLOWS_M3_S["cfs"],
    "mgd": FLOWS_M3_S["mgd"],
    "mld|ml (?:per )?(?:d|day)": FLOWS_M3_S["mld"],
    "lpd|l (?:per )?(?:d|day|dia)": FLOWS_M3_S["cmd"] / 1000,
}
CURRENCY = re.compile(
    r"[A-Z]{0,3}\$|[€£¥₹₦₱₫₩₺₽฿₪]|(?<![a-z])(?:usd|eur|brl|gbp|mxn|ars|cop|clp|pen|cad|aud|inr|chf"
    r"|dollars?|euros?|reais|pesos)(?![a-z])",
    re.IGNORECASE,
)
SYMBOLS = {"/": " per ", '"': " in ", "”": " in ", "′′": " in ", "''": " in ", "ε": " epsilon "}
SYMBOLS |= dict.fromkeys("Øø⌀φΦ", " diameter ") | {"°": "o", "#": " number ", "^": ""}
COST = rf"\b(?:{spelt('price')}|prices)\b"


class Column(NamedTuple):
    """A column that a reader looks for."""

    name: str
    pattern: str  # found in the `plain` form of its heading
    units: Units | None = None  # None for a bare number, or for text


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation.

    >>> plain("Preço (R$/m)"), plain("CostPerFt"), plain('Ø (")')
    ('preco per m', 'cost per ft', 'diameter in')
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = CURRENCY.sub(" ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    for symbol, word in SYMBOLS.items():
        text = text.replace(symbol, word)
    return re.sub(r"\bpor\b", "per", " ".join(re.findall(r"[^\W_]+", text.lower())))


def column_of(heading: str, columns: tuple[Column, ...]) -> Column | None:
    """The first of the columns that the heading could stand for."""
    words = plain(heading[:120])
    return next((column for column in columns if re.search(column.pattern, words)), None)


def unit_in(text: str, units: Units) -> float | None:
    """The size of the one unit that the text names.

    >>> unit_in("Diameter in mm", LENGTH), unit_in("Size (mm or ft)", LENGTH)
    (0.001, None)
    """
    words = plain(text)
    named = [spellings for spellings in units if re.search(rf"\b(?:{spellings})\b", words)]
    if len(named) > 1 and re.search(r"\bin \w", words):
        named = [spellings for spellings in named if not spellings.startswith("in|")]
    return units[named[0]] if len(named) == 1 else None


def unit_of(text: str, units: Units) -> float | None:
    """The size of the unit, if the text is one of the units and nothing more."""
    words = plain(text)
    return next((size for spellings, size in units.items() if re.fullmatch(spellings, words)), None)


def is_unit(text: str, units: Units) -> bool:
    return unit_of(text, units) is not None


def hints_at_unit(heading: str) -> bool:
    """Whether a heading seems to name some unit, as "Price (bar)" does and "Price ($)" does not."""
    bracketed = re.search(r"[(\[].*", unicodedata.normalize("NFKC", heading))
    other_units = r"\b(?:per|each|barra|tubo|kg|atm|kgf)\b|\d"
    return bool(bracketed and plain(bracketed[0]) or re.search(other_units, plain(heading)))


def unit_names(units: Units) -> list[str]:
    return [spellings.split("|")[0] for spellings in units]


class Numeral(NamedTuple):
    """A cell that begins with a number."""

    readings: dict[str, float]  # its value under each decimal mark that makes sense of it
    unit: str  # whatever follows it
    currency: str


def numeral(text: str) -> Numeral | None:
    """What a cell's text could mean, or None if it is no number.

    >>> numeral("R$ 1.234,50/m")
    Numeral(readings={',': 1234.5}, unit='/m', currency='R$')
    >>> numeral("1,234").readings
    {'.': 1234.0, ',': 1.234}
    """
    text = unicodedata.normalize("NFKC", re.sub("(?=[¼½¾])", " ", text))
    text = " ".join(text.replace("−", "-").replace("⁄", "/").split())
    currency = CURRENCY.search(text)
    bare = re.sub(r"^(?:'|DN-?|Ø) ?|(?<=\d) ?[.,/][-–]+$", "", CURRENCY.sub("", text).strip())
    parts = PARTS.fullmatch(bare) if len(bare) < 60 else None
    if not parts or not (values := readings(parts[1])):
        return None
    return Numeral(values, parts[2].strip(), currency[0].upper() if currency else "")


def readings(digits: str) -> dict[str, float]:
    """The value of some digits under each decimal mark that makes sense of them."""
    if fraction := FRACTION.fullmatch(digits):
        whole, top, bottom = (int(part or 0) for part in fraction.groups())
        return dict.fromkeys(FORMS, whole + top / bottom) if top < bottom else {}
    if re.fullmatch(LAKHS, digits):
        return {".": float(digits.replace(",", ""))}
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", digits).replace(",", "."))
        for mark, form in FORMS.items()
        if form.fullmatch(digits)
    }


def marks_shown(numerals: Iterable[Numeral | None]) -> set[str]:
    """The decimal marks of the numbers that can be read in one way only, such as 12,5."""
    return {mark for one in numerals if one and len(one.readings) == 1 for mark in one.readings}


def looks_grouped(numerals: Iterable[Numeral | None]) -> bool:
    """Whether 1.200 stands beside the likes of 850, and so may well mean 1200."""
    pairs = [(one.readings.get("."), one.readings.get(",")) for one in numerals if one]
    doubtful = [point for point, comma in pairs if point and comma and point != comma]
    whole = [point for point, comma in pairs if point and point == comma]
    return bool(doubtful and whole) and max(whole) > 20 * min(doubtful)
