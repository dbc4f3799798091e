"""From a heading, a cell or a note in any language to the meanings of its words."""

import re
import unicodedata
from functools import lru_cache

from wdnlab.files.tables.headings import ALONE, CURRENCY, MEANINGS
from wdnlab.files.tables.sheets import Cell, text_of
from wdnlab.model.units import LENGTHS_M

NUMBER = r"\d[\d.,]*"
METRES = {unit: LENGTHS_M[unit] for unit in ("mm", "cm", "in", "m", "ft", "mft")}  # of a size
LONGEST_TEXT = 400
LONGEST_PHRASE = 4
MONEY = r"(?:[$€£₹]|EUR|USD|GBP|CHF|BRL|INR)"
SIGNS = {  # rewritten in this order, before the words are looked up
    r"^column \d+$|^//": "",  # a column that has no heading; a comment's mark
    rf"\b[kKT](?=(?i:{MONEY}))|(?<=[$€£₹])[kK]\b": " thousand ",
    r"\bM(?=€|£|EUR|USD)|(?<=[€£$])M\b|(?<=[€£$])m(?=/| per )": " million ",
    r"\bMM?(?=\$)": " Mega ",  # a thousand in Chile, and a million elsewhere
    r"\b1[., ]000[., ]000\b|\b10\^6\b": " 1000000 ",
    r"\b1[., ]000\b(?![.,]\d)|\b10\^3\b": " 1000 ",
    r"(?<!\d)(?<!\d[., '’])['’]?000(?:['’]?s)?\b": " thousand ",
    r"(?:\b\d\d?[./-]){1,2}(?:19|20)\d\d\b|\b20\d\d[/-]\d\d(?:\d\d|-\d\d)?\b": " ",
    r"(?:\d[\d.,]* ?)?%": " percent ",
    r"(?i)\b(?:HD)?PE[ -]?(?:80|100|4710)\b(?! ?(?:mm|x))": " PE ",
    r"(?i)(?:/ ?|\bpor )pe\b": " per ft ",
    r"(?i)(?:/ ?|\bper )r\.?m\b": " per m ",
    r"(?i)(?<![(\[])\bp/": " per ",
    r"(?i)\b(?:w/o\b|[wcs]/)": " ",
    r"\b(m|km|ft)\^?[-−]1\b": r" per \1 ",
    r"(?i)\bharga satuan\b": " price ",
    r"(?i)(?<![\d(\[])(?<!\d )\bin +(?!opera)(?=[^\s)\]])": " ",
    r"\"|”|″|′′|''": " in ",
    r"(?<=\d)['’′](?!\d)": " ft ",
    r"(?<=\d) ?[-–] ?(?=\d)": " to ",
    r"[Øø⌀∅φΦ]": " diameter ",
    r"(?<=[a-z]{2})(?=[A-Z])": " ",
    r"[×*](?= ?\d)": " x ",
    "ε": " epsilon ",
    "°": "o",
    "/": " per ",
}
FRACTION = re.compile(r"(?<![\d.,/])(?:(\d\d?)[ .-]+)?([1357])[/⁄]([248])(?![\d/])")
TOKEN = re.compile(r"\b(?:m[123]|ft2|cm2|mh2o)\b|\d+(?:[.,]\d+)*|[^\W\d_]+")


@lru_cache(maxsize=4096)
def translate(cell: Cell) -> str:
    """The meanings in words.toml, and the numbers. A word that is not there gets a "?".

    >>> translate("Rohrinnendurchmesser [mm]"), translate("Prix HT (k€/barre de 5,8m) Acme")
    ('pipe inner diameter mm', 'price thousand currency per piece 5,8 m ?acme')
    """
    tokens = _tokens(text_of(cell)[:LONGEST_TEXT])
    words = []
    if alone := _alone(tokens):
        return alone
    while tokens:
        phrases = (" ".join(tokens[:count]) for count in range(LONGEST_PHRASE, 0, -1))
        phrase = next((phrase for phrase in phrases if phrase in MEANINGS), tokens[0])
        words += _meaning(phrase).split()
        tokens = tokens[len(phrase.split()) :]
    return " ".join(word for word in words if word != "idle")


def meanings(cell: Cell) -> set[str]:
    return set(translate(cell).split())


def unknown(cell: Cell) -> list[str]:
    return [word[1:] for word in translate(cell).split() if word.startswith("?")]


def length_unit(text: str) -> str | None:
    """The one unit of length that a text names."""
    named = meanings(text) & set(METRES)
    return named.pop() if len(named) == 1 else None


def _tokens(text: str) -> list[str]:
    text = re.sub("(?=[¼½¾])", " ", text).replace("10³", "10^3").replace("10⁶", "10^6")
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    text = FRACTION.sub(_decimal, text.replace("_", " "))
    for sign, words in SIGNS.items():
        text = re.sub(sign, words, text)
    text = CURRENCY.sub(lambda m: f" {m[0]} " if m[0].lower() in MEANINGS else " currency ", text)
    return TOKEN.findall(text.casefold())


def _decimal(fraction: re.Match[str]) -> str:
    whole, top, bottom = (int(part or 0) for part in fraction.groups())
    return f" {whole + top / bottom:.4f}" if top < bottom else fraction[0]


def _alone(tokens: list[str]) -> str | None:
    """An abbreviation that means something else in a sentence, such as DE or e (mm)."""
    if " ".join(tokens) in ALONE:
        return ALONE[" ".join(tokens)]
    if not tokens or tokens[0] not in ALONE:
        return None
    meaning = ALONE[tokens[0]]
    rest = " ".join(map(_meaning, tokens[1:]))
    follows = r"(?:whole )?currency.*|per .*" if meaning == "price" else rf"({NUMBER} ?)?(mm|in)?"
    return f"{meaning} {rest}" if meaning != "unit" and re.fullmatch(follows, rest) else None


def _meaning(word: str) -> str:
    if word[0].isdigit() or word in ("currency", "percent"):
        return word
    return MEANINGS.get(word) or _compound(word) or f"?{word}"


def _compound(word: str) -> str | None:
    """A plural, or words joined together."""
    for cut in range(min(len(word), 20), 3, -1):
        if (first := MEANINGS.get(word[:cut])) is None:
            continue
        rest = word[cut:]
        if rest in ("", "s", "es", "e", "n", "en"):
            return first
        if len(word) < 40 and (
            more := _compound(rest) or re.match("[sn]", rest) and _compound(rest[1:])
        ):
            return f"{first} {more}"
    return None
