"""Numbers as people write them, and texts without their accents and punctuation."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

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


CURRENCY = re.compile(
    r"[A-Z]{0,3}\$|[€£¥₹₦₱₫₩₺₽฿₪]|(?<![a-z])(?:usd|eur|brl|gbp|mxn|ars|cop|clp|pen|cad|aud|inr|chf"
    r"|dollars?|euros?|reais|pesos)(?![a-z])",
    re.IGNORECASE,
)
STROKES = str.maketrans("łŁđĐı", "lLdDi")  # Unicode does not count these marks as accents
SYMBOLS = {"/": " per ", '"': " in ", "”": " in ", "′′": " in ", "''": " in ", "ε": " epsilon "}
SYMBOLS |= dict.fromkeys("Øø⌀φΦ", " diameter ") | {"°": "o", "#": " number ", "^": ""}


def without_accents(text: str) -> str:
    """
    >>> without_accents("Małgorzata Żółć")
    'Malgorzata Zolc'
    """
    letters = unicodedata.normalize("NFKD", text).translate(STROKES)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation.

    >>> plain("Preço (R$/m)"), plain("CostPerFt"), plain('Ø (")')
    ('preco per m', 'cost per ft', 'diameter in')
    """
    text = without_accents(text)
    text = CURRENCY.sub(" ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    for symbol, word in SYMBOLS.items():
        text = text.replace(symbol, word)
    return re.sub(r"\bpor\b", "per", " ".join(re.findall(r"[^\W_]+", text.lower())))


class Numeral(NamedTuple):
    """A cell that begins with a number."""

    readings: dict[str, float]  # its value under each decimal mark that makes sense of it
    unit: str  # whatever follows it
    currency: str


@lru_cache(maxsize=4096)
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
