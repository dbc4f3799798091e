"""From a text in any language to its meanings, word by word.

A vocabulary gives the meaning of each spelling. A word that it lacks is marked with a "?".
"""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

from wdnlab.files.tables.spelling import CURRENCY, without_accents

Vocabulary = dict[str, str]
WordList = Mapping[str, str]  # the spellings of each meaning, with spaces between them
LONGEST_TEXT = 400
LONGEST_PHRASE = 4
SHORT_PARTS = "id", "to", "no", "nr", "end", "min", "max", "len", "dia"  # of a word such as nodeid
PLURALS = "s", "es", "e", "n", "en"
MONEY = r"(?:[$€£₹]|EUR|USD|GBP|CHF|BRL|INR)"
SIGNS = {  # rewritten in this order, before the words are looked up
    rf"\b[kKT](?=(?i:{MONEY}))|(?<=[$€£₹])[kK]\b": " thousand ",
    r"\bM(?=€|£|EUR|USD)|(?<=[€£$])M\b|(?<=[€£$])m(?=/| per )": " million ",
    r"\bMM?(?=\$)": " Mega ",  # a thousand in Chile, and a million elsewhere
    r"¢|\bc(?=€)": " cent ",
    r"\bm[lL](?=[ /]+(?:per )?(?:s|sec|min)\b)": " thousandth l ",  # but ml/day is in megalitres
    r"\b1[., ]000[., ]000\b|\b10\^6\b": " 1000000 ",
    r"\b1[., ]000\b(?![.,]\d)|\b10\^3\b": " 1000 ",
    r"(?<!\d)(?<!\d[., '’])['’]?000(?:['’]?s)?\b": " thousand ",
    r"(?:\b\d\d?[./-]){1,2}(?:19|20)\d\d\b|\b20\d\d[/-]\d\d(?:\d\d|-\d\d)?\b": " ",  # a date
    r"(?:\d[\d.,]* ?)?%": " percent ",
    r"\b(m|km|ft|s|h|d)\^?[-−]1\b": r" per \1 ",
    r"(?i)(?<![\d(\[])(?<!\d )\bin +(?!opera)(?=[^\s)\]])": " ",  # as in "length in m"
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
TOKEN = re.compile(r"\b(?:m[123]|ft2|cm2|mh2o|pe80|pe100)\b|\d+(?:[.,]\d+)*|[^\W\d_]+")


def word_lists(path: Path) -> dict[str, WordList]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def vocabulary_of(*lists: WordList) -> Vocabulary:
    """If two lists have the same spelling, the later one gives its meaning."""
    return {
        spelling.replace("_", " "): meaning
        for words in lists
        for meaning, spellings in words.items()
        for spelling in spellings.split()
    }


UNIT_WORDS = word_lists(Path(__file__).with_name("units.toml"))
MONEY_WORDS = vocabulary_of(UNIT_WORDS["money"])


def tokens_of(text: str, own_signs: Mapping[str, str] | None = None) -> list[str]:
    """The words and the numbers of a text, in lower case. Each sign becomes a word.

    >>> tokens_of("Preço (k€/m³)")
    ['preco', 'thousand', 'currency', 'per', 'm3']
    """
    text = re.sub("(?=[¼½¾])", " ", text[:LONGEST_TEXT])
    text = text.replace("10³", "10^3").replace("10⁶", "10^6")
    text = without_accents(text)
    text = FRACTION.sub(_decimal, text.replace("_", " "))
    for sign, words in {**(own_signs or {}), **SIGNS}.items():
        text = re.sub(sign, words, text)
    return TOKEN.findall(CURRENCY.sub(_currency, text).casefold())


def _decimal(fraction: re.Match[str]) -> str:
    whole, top, bottom = (int(part or 0) for part in fraction.groups())
    return f" {whole + top / bottom:.4f}" if top < bottom else fraction[0]


def _currency(sign: re.Match[str]) -> str:
    return f" {sign[0]} " if sign[0].lower() in MONEY_WORDS else " currency "


def translated(tokens: list[str], vocabulary: Vocabulary) -> list[str]:
    """The meaning of each word or phrase. Those that mean "idle" are left out.

    >>> translated(["pipelength", "of", "acme"], {"pipe": "pipe", "length": "size", "of": "idle"})
    ['pipe', 'size', '?acme']
    """
    words = []
    while tokens:
        phrases = (" ".join(tokens[:count]) for count in range(LONGEST_PHRASE, 0, -1))
        phrase = next((phrase for phrase in phrases if phrase in vocabulary), tokens[0])
        words += _meaning(phrase, vocabulary).split()
        tokens = tokens[len(phrase.split()) :]
    return [word for word in words if word != "idle"]


def _meaning(word: str, vocabulary: Vocabulary) -> str:
    if word in vocabulary:
        return vocabulary[word]
    if word[0].isdigit() or word in ("currency", "percent"):
        return word
    return _compound(word, vocabulary) or f"?{word}"


def _compound(word: str, vocabulary: Vocabulary) -> str | None:
    """A plural, or words joined together."""
    for cut in range(min(len(word), 20), 1, -1):
        part, rest = word[:cut], word[cut:]
        if part not in vocabulary or (cut < 4 and part not in SHORT_PARTS):
            continue
        if not rest or (cut > 3 and rest in PLURALS):
            return vocabulary[part]
        if len(word) >= 40:
            continue
        more = _compound(rest, vocabulary)
        if not more and cut > 3 and rest[0] in "sn":  # German puts these between the parts
            more = _compound(rest[1:], vocabulary)
        if more:
            return f"{vocabulary[part]} {more}"
    return None
