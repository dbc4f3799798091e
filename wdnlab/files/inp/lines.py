"""An EPANET file as numbered lines of words, and the safe text that EPANET is given of them.

EPANET's parser overruns its buffers on quotes, long lines and odd times, and takes "nan" or "12é"
for a number. So it sees no comments, and each doubtful word reaches it as an alias such as `~3`:
as good an ID as any, and an error wherever a number should be.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches
from itertools import count, groupby
from typing import NamedTuple

from wdnlab.hydraulics.toolkit import version
from wdnlab.model import InputError, shown

MAX_ELEMENTS = 100_000  # of links, and of nodes
MAX_LINES = 2_000_000
SIZE_CURE = "Design one district at a time, or skeletonize the network."
MAX_WORDS = 30  # on a line, so that it fits EPANET's 1,024 bytes
MAX_ID_BYTES = 31
STEM_BYTES = 20  # of an old ID, in a new one that is made from it
NO_PATTERN = "~none"  # neither a plain word nor an alias, so it names no pattern
PATTERN_PLACES = {"JUNCTIONS": 3, "DEMANDS": 2}

SOURCES = ("RESERVOIRS", "TANKS")
NODES = ("JUNCTIONS", *SOURCES)
LINKS = ("PIPES", "PUMPS", "VALVES")
HYDRAULIC = (
    *NODES, *LINKS, "DEMANDS", "EMITTERS", "STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES",
    "OPTIONS", "TIMES",
)  # fmt: skip
INCIDENTAL = (
    "COORDINATES", "VERTICES", "QUALITY", "SOURCES", "MIXING", "REACTIONS", "ENERGY", "REPORT",
)  # fmt: skip
DATA = (*HYDRAULIC, *INCIDENTAL)  # all that EPANET is given
PROSE = ("TITLE", "LABELS", "BACKDROP", "TAGS", "END")  # EPANET's solver reads none of these
SECTIONS = (*DATA, *PROSE, "LEAKAGE")

LINE_END = re.compile(r"\r{0,2}\n|\r")
WORD = re.compile(r'"[^"]*"?|[^ \t]+')
HEADER = re.compile(r"\[([^\[\]]*)\]?")
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
PLAIN_WORD = re.compile(rf'(?![\["~])[!-~]{{1,{MAX_ID_BYTES}}}')
FALSE_NUMBER = re.compile(r"(^|:)[+-]?(nan|inf|0x)|:.*:.*:", re.IGNORECASE)


class Line(NamedTuple):
    number: int  # from 1; 0 for a line that we added
    section: str  # "" for the header of a section that EPANET reads
    words: tuple[str, ...]  # as EPANET should read them; none if the line is ignored
    text: str = ""  # as the user wrote it
    note: str = ""  # why the words differ from the text, if the user should know

    def has(self, position: int, *keywords: str) -> bool:
        """Whether a word begins with one of these keywords, which is how EPANET matches them."""
        return position < len(self.words) and self.words[position].upper().startswith(keywords)

    def with_word(self, position: int, word: str) -> "Line":
        return self._replace(words=(*self.words[:position], word, *self.words[position + 1 :]))

    def ignored(self, what: str) -> "Line":
        return self._replace(words=(), note=f"ignored {what}")

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")


def split_words(text: str) -> tuple[str, ...]:
    """The words before any comment.

    >>> split_words('P1  "Main St"  J2 ;old')
    ('P1', 'Main St', 'J2')
    """
    data = text.partition(";")[0]
    if data.isascii() and '"' not in data:
        return tuple(data.split())
    words = [word.strip('"') if word[0] == '"' else word.strip() for word in WORD.findall(data)]
    if len(words) == 1 and '"' not in data:  # pasted from a page that uses no-break spaces
        return tuple(data.split())
    return tuple(filter(None, words))


def split_lines(text: str) -> list[Line]:
    """Every line of a file. Those outside the sections that EPANET knows are ignored."""
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"it has over {MAX_LINES:,} lines, which is the limit. {SIZE_CURE}")
    lines = list(_within_limit(_sectioned(LINE_END.split(text))))
    if not rows(lines, "JUNCTIONS"):
        raise InputError(
            "it has no rows under [JUNCTIONS], so it is not an EPANET network in text form. "
            "In EPANET, choose File > Export > Network to write one. If it comes from another "
            "program, such as BRANCH or NeatWork, copy its pipes into a survey sheet: a .csv file "
            "with the columns from,to,length_m,elevation_m,demand_l_s."
        )
    return lines


def rows(lines: Iterable[Line], *sections: str) -> list[Line]:
    """The data in these sections, in the file's order, which is the order of EPANET's indices."""
    return [line for line in lines if line.words and line.section in sections]


def ids(lines: Iterable[Line], *sections: str) -> tuple[str, ...]:
    return tuple(line.words[0] for line in rows(lines, *sections))


def option(lines: list[Line], keyword: str, *second: str) -> Line | None:
    """The line that sets an option: the last that begins with these words."""
    found = [line for line in rows(lines, "OPTIONS") if line.has(0, keyword)]
    return next((line for line in reversed(found) if line.has(1, *second or ("",))), None)


def with_rows(lines: list[Line], section: str, added: list[Line]) -> list[Line]:
    """The lines with more rows: after the section's last, or else in a new section."""
    filled = [place for place, line in enumerate(lines) if line.section == section and line.words]
    if filled or not added:
        place = filled[-1] + 1 if filled else 0
        return [*lines[:place], *added, *lines[place:]]
    place = next((place for place, line in enumerate(lines) if line.section == "END"), len(lines))
    header, gap = Line(0, "", (f"[{section}]",)), Line(0, section, ())
    return [*lines[:place], header, *added, gap, *lines[place:]]


def with_last_rows(
    lines: list[Line], section: str, added: list[Line], after: tuple[str, ...]
) -> list[Line]:
    """The lines with more rows, below all the rows of the sections that define what they name."""
    last = max(at for at, line in enumerate(lines) if line.words and line.section in after)
    header = f"[{section}]"
    for at, line in enumerate(lines[last:], last + 1):
        if line.has(0, header) and line.section != "END":
            return [*lines[:at], *added, *lines[at:]]
    end = next((at for at, line in enumerate(lines) if line.section == "END"), len(lines))
    return [*lines[:end], Line(0, "", (header,)), *added, Line(0, section, ()), *lines[end:]]


def with_setting(lines: list[Line], section: str, name: str, value: str) -> list[Line]:
    """The lines with another value for an option or a time, such as "Demand Multiplier"."""
    words = *name.split(), value
    keywords = [*enumerate(word[:4].upper() for word in name.split())]
    own = [line for line in rows(lines, section) if all(line.has(*each) for each in keywords)]
    if own:
        return [line._replace(words=words) if line in own else line for line in lines]
    return with_rows(lines, section, [Line(0, section, words)])


def with_value(
    lines: list[Line], section: str, name: str, position: int, value: float | str
) -> list[Line]:
    """The lines with another word in an element's row. Its ID is word 0.

    In a section such as [STATUS], a row is added if the element has none.

    >>> with_value([], "STATUS", "V1", 1, "Closed")[1].words
    ('V1', 'Closed')
    """
    word = value if isinstance(value, str) else spelled(value)
    own = [line for line in rows(lines, section) if line.words[0] == name]
    if not own and position == 1 and section not in (*NODES, *LINKS):
        return with_rows(lines, section, [Line(0, section, (name, word))])
    if not own:
        raise InputError(f"The network has no {shown(name)} under [{section}]. Give another ID.")
    return [line.with_word(position, word) if line in own else line for line in lines]


def namer(taken: set[str]) -> Callable[[str, str], str]:
    """A function that makes an ID which is short enough for EPANET, and is not yet in use."""

    def name(pipe: str, kind: str) -> str:
        stem = pipe.encode()[:STEM_BYTES].decode(errors="ignore").replace(" ", "_")
        names = (f"{stem}-{kind}{number if number > 1 else ''}" for number in count(1))
        new = next(each for each in names if each not in taken)
        taken.add(new)
        return new

    return name


def is_number(word: str) -> bool:
    return bool(NUMBER.fullmatch(word)) and abs(float(word)) < 1e30


def spelled(value: float) -> str:
    """A number for the file, without the noise of a change of units.

    >>> spelled(0.1524 / 0.0254)
    '6'
    """
    return f"{value:.12g}"


def aliases(lines: list[Line]) -> dict[str, str]:
    """A stand-in for each word that EPANET could trip on."""
    words = dict.fromkeys(word for line in rows(lines, *DATA) for word in line.words)
    return {word: f"~{count}" for count, word in enumerate(filter(_is_doubtful, words))}


def safe_text(lines: list[Line]) -> str:
    """The text for EPANET. Each row's comment is its line number, for EPANET's errors to quote."""
    alias = aliases(lines)
    text = []
    data = _without_default_pattern(rows(lines, *DATA))
    for section, group in groupby(data, lambda line: line.section):
        text.append(f"[{section}]\n")
        for line in group:
            words = line.words[:MAX_WORDS]
            text.append(f"{' '.join(map(alias.get, words, words))} ;{line.number}\n")
    return "".join(text) + "[END]\n"


def _without_default_pattern(data: list[Line]) -> list[Line]:
    """Each demand names its pattern, and no pattern is the default.

    EPANET 2.3 does not report a demand's default pattern, and applies it to added demands too.
    """
    named = option(data, "PATT")
    default = named.words[1] if named else "1"
    if default not in ids(data, "PATTERNS") or version() < 20300:
        return data
    data = [
        line.with_word(len(line.words), default)
        if len(line.words) == PATTERN_PLACES.get(line.section)
        else line
        for line in data
    ]
    return [*data, Line(0, "OPTIONS", ("Pattern", NO_PATTERN))]


def _is_doubtful(word: str) -> bool:
    if not PLAIN_WORD.fullmatch(word):
        return True
    return not is_number(word) if NUMBER.fullmatch(word) else bool(FALSE_NUMBER.search(word))


def _sectioned(texts: list[str]) -> Iterator[Line]:
    section = "?"
    outside = "text above the first section"
    for number, text in enumerate(texts, 1):
        line = Line(number, section, split_words(text), text)
        if section != "END" and (name := _header(line)) is not None:
            section = name if name in SECTIONS else "?"
            outside = f"the section {shown(f'[{name}]')}, which EPANET does not use"
            place = section if section in ("END", "LEAKAGE") else ""
            line = line._replace(section=place, words=(f"[{name}]",))
        yield line.ignored(outside) if section == "?" and line.words else line


def _header(line: Line) -> str | None:
    """The section that a line opens, if it opens one. An ID such as `[red]x` opens none."""
    if not line.has(0, "["):
        return None
    first = line.words[0].upper()
    if exact := next((name for name in SECTIONS if first.startswith(f"[{name}]")), None):
        return exact
    whole = " ".join(line.words).upper()
    if not (match := HEADER.fullmatch(whole)):
        return None
    name = match[1].strip()
    if full := next((full for full in SECTIONS if len(name) > 3 and full.startswith(name)), None):
        return full
    if not whole.endswith("]"):
        return None
    if near := get_close_matches(name[:40], HYDRAULIC, n=1, cutoff=0.78):
        raise line.fault(f"EPANET has no section {shown(whole)}. Write [{near[0]}], or delete it.")
    return name


def _within_limit(lines: Iterable[Line]) -> Iterator[Line]:
    kinds = dict.fromkeys(NODES, "nodes") | dict.fromkeys(LINKS, "links")
    counts = {"nodes": 0, "links": 0}
    for line in lines:
        if line.words and (kind := kinds.get(line.section)):
            counts[kind] += 1
            if counts[kind] > MAX_ELEMENTS:
                raise InputError(
                    f"it has over {MAX_ELEMENTS:,} {kind}, which is the limit. {SIZE_CURE}"
                )
        yield line
