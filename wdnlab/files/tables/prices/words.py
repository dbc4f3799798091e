"""What a heading, a cell or a note says, in any language: a size, a class, a price or its unit."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.sheets import Cell, text_of
from wdnlab.files.tables.spelling import Numeral, numeral, readings
from wdnlab.files.tables.vocabulary import (
    LONGEST_TEXT,
    UNIT_WORDS,
    tokens_of,
    translated,
    vocabulary_of,
    word_lists,
)
from wdnlab.model.units import LENGTHS_M, MULTIPLES

NUMBER = r"\d[\d.,]*"
METRES = {unit: LENGTHS_M[unit] for unit in ("mm", "cm", "in", "m", "ft", "mft")}  # of a size
LANGUAGES = word_lists(Path(__file__).with_name("words.toml"))
ALONE = vocabulary_of(LANGUAGES.pop("alone"))
ENGLISH = vocabulary_of(LANGUAGES["english"])
UNITS = [UNIT_WORDS[name] for name in ("ratio", "length", "pressure", "multiple", "money")]
MEANINGS = vocabulary_of(*UNITS, *LANGUAGES.values())
SIGNS = {  # those that only price lists have
    r"^column \d+$|^//": "",  # a column that has no heading; a comment's mark
    r"(?i)\b(?:[HM]D)?PE(?:-|\s(?!\d+ ?(?:mm|x|m\b|m\.?c\.?a|psi)))?(80|100)(?!\d)": r" pe\1 ",
    r"(?i)\b(?:HD)?PE[ -]?(?:3608|4710)\b": " PE ",
    r"\d+ ?[°o] ?[CF]\b|(?<=\bat )\d+ ?[CF]\b": " ",  # a temperature
    r"(?i)(?:/ ?|\bpor )pe\b": " per ft ",
    r"(?i)(?:/ ?|\bper )r\.?m\b": " per m ",
    r"(?i)(?<![(\[])\bp/": " per ",
    r"(?i)\b(?:w/o\b|[wcs]/)": " ",
    r"(?i)\bharga satuan\b": " price ",
}
KINDS = {"inner": "bore", "id": "bore", "outer": "outside", "dn": "dn", "nominal": "nominal"}
KIND = f"(?:{'|'.join(KINDS)}|diameter)"
SIZE = re.compile(
    rf"(?<!\S)(?P<before>(?:{KIND} )*)(?P<size>{NUMBER})(?!\S)(?! (?:m|ft)\b)"
    r"(?: (?P<unit>mm|cm|in)\b)?"
    rf"(?: x (?P<wall>{NUMBER})(?!\S)(?! (?:m|ft)\b)(?: (?P<both>mm|in)\b)?)?"
    rf"(?P<after>(?: {KIND}\b)*+(?! \d+(?!\S)(?! (?:m|ft)\b)))?"
)
WALL = re.compile(rf"(?:wall )+({NUMBER})(?: mm| in)?|({NUMBER}) (?:mm|in)(?: wall)+(?! \d| wall)")
PRESSURES = "bar", "psi", "kpa", "mpa", "mca", "at"  # m and ft may be lengths
CLASS = re.compile(
    rf"(?<!\S)((?:(pn|rating(?! {NUMBER} (?:mm|in|x)\b)|c(?= (?:25|30|40|50|64|100)(?!\S))) )?"
    rf"({NUMBER})(?!\S)(?: ({'|'.join(PRESSURES)}|m|ft)\b)?)"
)
NAMED_CLASS = re.compile(
    r"\b(?:(?i:[ck]las+e?|kelas) [A-E]\b(?![ -]?\d)|K-?(?:[789]|1[02])\b|(?i:sch\w*)\.? ?\d+)"
    r"|(?i:(?<![\d.,])(?:[468]|1[026]) ?kg\b(?! ?[/.]| per| ?cm))"  # as pipes are sold in India
)
TESTED = rf"\btest (?:[^\d ]+ ){{0,4}}?{NUMBER} (?:{'|'.join(PRESSURES)})\b"
LABELS = (  # figures that are neither sizes nor prices
    rf"\b(?:pn|sdr|rating|rating c) {NUMBER}(?: (?:{'|'.join(PRESSURES)})\b)?"
    rf"|(?<!\S){NUMBER} (?:{'|'.join(PRESSURES)})\b"
)
CODES = r"\b[A-LN-Q]-?\d\d?\b|\[\d\]|(?i:\b(?:class|type) k\b)"  # K9 is no nine thousand
DEPTH = rf"(?:(?<=mm diameter )|(?<!diameter )(?<!dn )(?<!\S)){NUMBER} (?:mm|cm|in) other(?! \d)"
LENGTHS = "m", "ft", "km", "yd", "mile"  # that a price may be for
LENGTH = rf"(?:({NUMBER}) )?({'|'.join(LENGTHS)})\b"
PIECE = r"\bper (?:pipe|length|unit|bar)\b|\bpiece\b|^(?:pipe|length|unit|bar|\?no|\?u)$"


class Size(NamedTuple):
    figure: Numeral  # its unit is one of METRES, or empty
    kind: str = ""  # one of KINDS, if the cell says so
    wall: Numeral | None = None
    is_clear: bool = True  # not a range, nor one of several


class Basis(NamedTuple):
    """What a text says of a price's unit."""

    per: str = ""  # the length that it buys, such as "6 m"
    times: float | None = None
    is_piece: bool = False  # it buys one pipe
    doubt: bool = False  # something is left over that could change the meaning

    @property
    def length_m(self) -> float:
        count, unit = re.findall(LENGTH, translate(self.per))[0]
        return float(count or 1) * LENGTHS_M[unit]


@lru_cache(maxsize=2**15)
def translate(cell: Cell) -> str:
    """The meanings in words.toml, and the numbers. A word that is not there gets a "?".

    >>> translate("Rohrinnendurchmesser [mm]"), translate("Prix HT (k€/barre de 5,8m) Acme")
    ('pipe inner diameter mm', 'price thousand currency per piece 5,8 m ?acme')
    """
    tokens = tokens_of(text_of(cell), SIGNS)
    return _alone(tokens) or " ".join(translated(tokens, MEANINGS))


def meanings(cell: Cell) -> set[str]:
    return set(translate(cell).split())


def unknown(cell: Cell) -> list[str]:
    return [word[1:] for word in translate(cell).split() if word.startswith("?")]


def length_unit(text: str) -> str | None:
    """The one unit of length that a text names."""
    named = meanings(text) & set(METRES)
    return named.pop() if len(named) == 1 else None


def _alone(tokens: list[str]) -> str | None:
    """An abbreviation that means something else in a sentence, such as DE or e (mm)."""
    if " ".join(tokens) in ALONE:
        return ALONE[" ".join(tokens)]
    if not tokens or tokens[0] not in ALONE:
        return None
    meaning = ALONE[tokens[0]]
    rest = " ".join(translated(tokens[1:], MEANINGS))
    follows = r"(?:whole )?currency.*|per .*" if meaning == "price" else rf"({NUMBER} ?)?(mm|in)?"
    return f"{meaning} {rest}" if meaning != "unit" and re.fullmatch(follows, rest) else None


@lru_cache(maxsize=4096)
def size_in(cell: Cell, is_prose: bool = False) -> Size | None:
    """The size that a cell names. In prose, a number with no mark of a size is none.

    >>> size_in("PE100 SDR 11, 63 x 5,8 mm").wall.readings
    {',': 5.8}
    """
    one = as_numeral(cell)
    if one and translate(one.unit) in ("", *METRES) and not one.currency and not is_prose:
        kind = "dn" if str(cell).startswith("DN") else ""
        return Size(one._replace(unit=translate(one.unit)), kind)
    words = re.sub(rf"{LABELS}|{DEPTH}", "label", translate(cell))
    wall = WALL.search(words)
    words = WALL.sub("label", words)
    least_rank = 1 if is_prose else 0
    found = [m for m in SIZE.finditer(words) if readings(m["size"]) and _rank(m) >= least_rank]
    if not found:
        return None
    best = max(found, key=_rank)
    marks = {*best["before"].split(), *(best["after"] or "").split()}
    thickness = best["wall"] or (wall and (wall[1] or wall[2]))
    return Size(
        Numeral(readings(best["size"]), best["unit"] or best["both"] or "", ""),
        next((kind for mark, kind in KINDS.items() if mark in marks), ""),
        numeral(thickness) if thickness else None,
        _is_clear(best, found, words),
    )


def number_in(cell: Cell, pick: Callable[[Iterable[float]], float] = min) -> float:
    """The figure of the size in a cell, whatever its unit and its decimal mark, or 0."""
    size = size_in(cell)
    return pick(size.figure.readings.values()) if size else 0


def _rank(size: re.Match[str]) -> int:
    marks = {*size["before"].split(), *(size["after"] or "").split()}
    signs = [True, size["unit"], marks, "outer" in marks, size["wall"], marks & {"inner", "id"}]
    return max(rank for rank, sign in enumerate(signs) if sign)


def _is_clear(best: re.Match[str], found: list[re.Match[str]], words: str) -> bool:
    """The same size in inches beside millimetres is no rival."""
    value = max(readings(best["size"]).values())
    for other in found:
        low, high = sorted([value, max(readings(other["size"]).values())])
        first, last = sorted([best.span(), other.span()])
        is_range = words[first[1] : last[0]].strip() in ("to", "per")
        is_twin = "in" in (best["unit"], other["unit"]) and 20 * low < high < 43 * low
        shares_mark = (
            other["unit"] and other.end() + 1 == best.start() and best["before"] == "diameter "
        )
        if low != high and not is_twin and (is_range or shares_mark or _rank(other) == _rank(best)):
            return False
    ends_range = re.search(r"\d (?:to|per) $", words[: best.start()]) and len(found) == 1
    begins_range = re.match(rf" (?:to|per) {NUMBER}(?!\S)(?! m\b| ft| in)", words[best.end() :])
    return not ends_range and not begins_range


@lru_cache(maxsize=4096)
def price_in(cell: Cell) -> Numeral | None:
    """A number, with any currency before it and any words after it. A length is no price."""
    if isinstance(cell, str):
        cell = re.sub(r"(?<=\d)/(?=[\d.,]+ ?(?:m|ft)\b)", " per ", cell)
    one = as_numeral(cell)
    if not one and (named := re.fullmatch(r"([^\W\d]{1,6})\.? ?(\d.*)|S/\.? ?(\d.*)", str(cell))):
        is_money = not named[1] or translate(named[1]).endswith("currency")
        one = numeral(named[2] or named[3]) if is_money else None
        one = one and one._replace(currency=(named[1] or "S/").upper())
    return one if one and translate(one.unit).split(" ")[0] not in (*METRES, *PRESSURES) else None


@lru_cache(maxsize=4096)
def basis_in(text: str) -> Basis:
    """What a heading, a unit or a note says that a price buys, and in what multiple of money.

    >>> basis_in("Cost (Rs lakh per km)")[:2], basis_in("Preço por barra de 5,8 m").per
    (('km', 100000.0), '5.8 m')
    """
    text = re.sub(CODES, " ", NAMED_CLASS.sub(" ", text))
    sizes = rf"\b(?:dn|diameter) {NUMBER}|(?<!per )(?<!\S){NUMBER} (?:mm|in)\b"
    words = re.sub(f"{LABELS}|{sizes}", "", translate(text))
    lengths = re.findall(rf"\bper {LENGTH}", words.replace("per hundred", "per 100"))
    words = re.sub(rf"\bper (?:hundred )?{LENGTH}", "", words)
    is_piece = bool(re.search(PIECE, words))
    counted = re.findall(rf"({NUMBER}) ({'|'.join(LENGTHS)})\b", words)
    words = re.sub(rf"(?:x )?{NUMBER} (?:{'|'.join(LENGTHS)})\b", "", words)
    bare = [("", word) for word in words.split() if word in LENGTHS]
    pers = {_per(*length) for length in lengths or counted or ([] if is_piece else bare)}
    powers = r"(?:x|currency) (10{2,6})\b|\b(10{2,6}) (?:whole )?currency|\b(1000|1000000)\b"
    scales = [MULTIPLES[word] for word in words.split() if word in MULTIPLES]
    scales += [float("".join(power)) for power in re.findall(powers, words)]
    rest = re.sub(rf"{powers}|\b(?:19|20)\d\d\b", "", words)
    doubts = [
        re.search(rf"(?<!\S){NUMBER}|\bper (?:\?\w+|mass|mm|cm|in)\b", rest),
        lengths and any(unit not in pers for _, unit in bare),
        counted and not lengths and {"other", "to"} & set(words.split()),  # a depth, or a range
        len(pers) > 1 or len(set(scales)) > 1 or "" in pers,
    ]
    per = min(pers, default="")
    return Basis(per, scales[0] if scales else None, is_piece and not per, any(doubts))


def _per(count: str, unit: str) -> str:
    values = set(readings(count or "1").values())
    if len(values) != 1 or not 0.001 < min(values) < 1e6:
        return ""
    return unit if values == {1} else f"{values.pop():g} {unit}"


@lru_cache(maxsize=4096)
def classes_in(cell: Cell) -> list[tuple[str, str, str, str]]:
    """Each working pressure that a text names: all its words, its mark, its figure and its unit.

    >>> classes_in("PE100 110 mm PN10 (145 psi), tested to 15 bar")
    [('pn 10', 'pn', '10', ''), ('145 psi', '', '145', 'psi')]
    """
    found = CLASS.findall(re.sub(TESTED, "test", translate(cell)))
    is_plastic = "plastic" in meanings(cell)  # C40 is a class only of ductile iron
    marks = ("pn", "rating") if is_plastic else ("pn", "rating", "c")
    return [one for one in found if (one[1] in marks or one[3] in PRESSURES) and readings(one[2])]


def labels_in(cell: Cell) -> set[str]:
    """Whatever tells a strong pipe from a weak one: a pressure, an SDR, or a name such as K9."""
    named = [name.casefold() for name in NAMED_CLASS.findall(text_of(cell))]
    ratios = re.findall(rf"\bsdr {NUMBER}", translate(cell))
    return {*named, *ratios, *(one[0] for one in classes_in(cell))}


def as_written(text: str, words: str) -> str:
    """The shortest part of a text that has this translation.

    >>> as_written("Tubo PEAD 110 mm, Classe 10, azul", "rating 10")
    'Classe 10'
    """
    parts = text[:LONGEST_TEXT].split()
    runs = (" ".join(parts[at : at + n]) for n in range(1, 7) for at in range(len(parts)))
    return next((run for run in runs if f" {words} " in f" {translate(run)} "), text).strip(",;()")
