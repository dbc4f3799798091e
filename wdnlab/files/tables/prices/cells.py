"""What one cell says: a size such as DN150 or 63 x 5.8, a price, or what a price buys."""

import re
from functools import lru_cache
from typing import NamedTuple

from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.numerals import Numeral, numeral, readings
from wdnlab.files.tables.prices.translation import METRES, NUMBER, translate, unknown
from wdnlab.files.tables.sheets import Cell
from wdnlab.model.units import LENGTHS_M

KIND = "(?:inner|outer|id|dn|nominal|diameter)"
SIZE = re.compile(
    rf"(?<!\S)(?P<before>(?:{KIND} )*)(?P<size>{NUMBER})(?!\S)(?! (?:m|ft)\b)"
    r"(?: (?P<unit>mm|cm|in)\b)?"
    rf"(?: x (?P<wall>{NUMBER})(?!\S)(?! (?:m|ft)\b)(?: (?P<both>mm|in)\b)?)?"
    rf"(?P<after>(?: {KIND}\b)*+(?! \d+(?!\S)(?! (?:m|ft)\b)))?"
)
WALL = re.compile(rf"(?:wall )+({NUMBER})(?: mm| in)?|({NUMBER}) (?:mm|in)(?: wall)+(?! \d| wall)")
LABELS = rf"\b(?:pn|sdr|rating|rating c) {NUMBER}"  # figures that are neither sizes nor prices
CODES = r"\b[A-LN-Q]-?\d\d?\b|\[\d\]|(?i:\b(?:class|type) k\b)"  # K9 is no nine thousand
DEPTH = rf"(?:(?<=mm diameter )|(?<!diameter )(?<!dn )(?<!\S)){NUMBER} (?:mm|cm|in) other(?! \d)"
LENGTHS = "m", "ft", "km", "yd", "mile"  # that a price may be for
SCALES = {"cent": 0.01, "hundred": 1e2, "thousand": 1e3, "lakh": 1e5, "million": 1e6, "crore": 1e7}
LENGTH = rf"(?:({NUMBER}) )?({'|'.join(LENGTHS)})\b"
PIECE = r"\bper (?:pipe|length|unit|bar)\b|\bpiece\b|^(?:pipe|length|unit|bar|\?no|\?u)$"


class Size(NamedTuple):
    figure: Numeral  # its unit is one of METRES, or empty
    kind: str = ""  # inner, outer, dn or nominal, if the cell says so
    wall: Numeral | None = None
    is_clear: bool = True  # not a range, nor one of several


class Basis(NamedTuple):
    """What a text says of a price's unit."""

    per: str = ""  # the length that it buys, such as "6 m"
    times: float | None = None
    is_piece: bool = False  # it buys one pipe
    doubt: str = ""  # what is left over, and could change the meaning

    @property
    def length_m(self) -> float:
        count, unit = re.findall(LENGTH, translate(self.per))[0]
        return float(count or 1) * LENGTHS_M[unit]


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
    found = [m for m in SIZE.finditer(words) if readings(m["size"]) and _rank(m) >= is_prose]
    if not found:
        return None
    best = max(found, key=_rank)
    marks = f"{best['before']}{best['after'] or ''}".replace("id", "inner").split()
    thickness = best["wall"] or (wall and (wall[1] or wall[2]))
    return Size(
        Numeral(readings(best["size"]), best["unit"] or best["both"] or "", ""),
        next((kind for kind in ("inner", "outer", "dn", "nominal") if kind in marks), ""),
        numeral(thickness) if thickness else None,
        _is_clear(best, found, words),
    )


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
    return None if not one or translate(one.unit).partition(" ")[0] in METRES else one


@lru_cache(maxsize=4096)
def basis_in(text: str) -> Basis:
    """What a heading, a unit or a note says that a price buys, and in what multiple of money.

    >>> basis_in("Cost (Rs lakh per km)")[:2], basis_in("Preço por barra de 5,8 m").per
    (('km', 100000.0), '5.8 m')
    """
    text = re.sub(CODES, " ", text)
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
    scales = [SCALES[word] for word in words.split() if word in SCALES]
    scales += [float("".join(power)) for power in re.findall(powers, words)]
    rest = re.sub(rf"{powers}|\b(?:19|20)\d\d\b", "", words)
    doubts = re.findall(rf"(?<!\S){NUMBER}|\bper (?:\?\w+|mass|mm|cm|in)\b", rest)
    doubts += [unit for _, unit in bare if lengths and unit not in pers]
    if counted and not lengths and {"other", "to"} & set(words.split()):
        doubts.append(" ".join(counted[0]))
    if len(pers) > 1 or len(set(scales)) > 1 or "" in pers:
        doubts.append("more than one unit")
    per = min(pers, default="")
    doubt = doubts[0].replace("?", "").replace("mass", "weight or area") if doubts else ""
    return Basis(per, scales[0] if scales else None, is_piece and not per, doubt)


def _per(count: str, unit: str) -> str:
    values = set(readings(count or "1").values())
    if len(values) != 1 or not 0.001 < min(values) < 1e6:
        return ""
    return unit if values == {1} else f"{values.pop():g} {unit}"


def strict_basis_in(text: str) -> Basis:
    """As `basis_in`, for a unit or a cell's ending, in which every word counts."""
    basis = basis_in(text)
    return basis._replace(doubt=basis.doubt or " ".join(unknown(text)))
