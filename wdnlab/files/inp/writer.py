"""From lines back to a file that EPANET opens. A line whose words are unchanged keeps its text."""

import re
from collections.abc import Iterator
from itertools import count
from textwrap import wrap

from wdnlab.files.inp.lines import (
    DATA,
    LINE_END,
    LINKS,
    MAX_ID_BYTES,
    MAX_WORDS,
    NODES,
    PROSE,
    WORD,
    Line,
    ids,
    rows,
)
from wdnlab.files.text import decode

MAX_LINE_BYTES = 1020  # EPANET reads what lies beyond as another line
MARK = "wdnlab:"


def file_text(lines: list[Line], original: str = "") -> str:
    """The file, with the original's line ends. EPANET cannot read those of the oldest Macs."""
    end = "\r\n" if (first := LINE_END.search(original)) and len(first[0]) > 1 else "\n"
    return end.join(piece for line in lines for piece in _folded(_written(line)))


def encoded(lines: list[Line], original: bytes) -> bytes:
    """The file, with the original's encoding and line ends. EPANET reads no UTF-16."""
    text, encoding = decode(original)
    return file_text(lines, text).encode("utf-8" if encoding.startswith("utf") else encoding)


def with_legal_ids(lines: list[Line], encoding: str, spaces: bool = True) -> list[Line]:
    """The lines with a new name for each ID that EPANET would refuse, or that has spaces."""
    renamed = legal_ids(lines, encoding, spaces)
    return [_with_names(line, renamed) for line in lines] if renamed else lines


def legal_ids(lines: list[Line], encoding: str, spaces: bool = True) -> dict[str, str]:
    """The new name of each such ID."""
    listed = ids(lines, "PATTERNS", "CURVES")  # EPANET allows spaces in all IDs but these
    rules = [line.words[1] for line in rows(lines, "RULES") if line.has(0, "RULE")]
    names = dict.fromkeys([*ids(lines, *NODES, *LINKS), *listed, *rules])
    spaceless = {*listed, *rules} if spaces else names
    renamed = {}
    for name in list(names):
        too_long = len(name.encode(encoding)) > MAX_ID_BYTES
        if too_long or name[0] == "[" or (name in spaceless and len(name.split()) > 1):
            renamed[name] = next(new for new in _new_names(name, encoding) if new not in names)
            names[renamed[name]] = None
    return renamed


def _new_names(name: str, encoding: str) -> Iterator[str]:
    """
    >>> next(_new_names("[red] x", "utf-8"))
    '_[red]_x'
    """
    stem = re.sub(r"\s|^(?=\[)", "_", name).encode(encoding)
    for suffix in (f"~{number}" if number > 1 else "" for number in count(1)):
        yield stem[: MAX_ID_BYTES - len(suffix)].decode(encoding, errors="ignore") + suffix


def _with_names(line: Line, renamed: dict[str, str]) -> Line:
    if line.section not in (*DATA, "TAGS") or not renamed.keys() & line.words:
        return line
    if line.section in (*NODES, *LINKS) and line.words[0] in renamed:
        line = line._replace(note=f"renamed from {line.words[0]}")
    return line._replace(words=tuple(map(renamed.get, line.words, line.words)))


def _written(line: Line) -> str:
    data, semicolon, comment = line.text.partition(";")
    remark = f" ;{MARK} {line.note}" if line.note else ""
    if line.section == "END" and not line.has(0, "[END]"):
        return line.text
    is_prose = line.section in PROSE and line.section != "END"
    if not line.words or (is_prose and line.has(0, "[")):
        return f";{line.text}{remark}" if data.strip(" \t") else line.text
    if is_prose and line.section != "TAGS":
        return line.text
    words = [f'"{word}"' if " " in word or "\t" in word else word for word in line.words]
    text = _in_place(data, words[:MAX_WORDS])
    if overrun := sum(len(word) for word in words if word[0] == '"'):
        # After a quoted ID, EPANET 2.2 reads on past the end of the data. Let it find blanks.
        semicolon = ";"
        comment = " " * overrun + comment.lstrip(" ")
    return text + semicolon + comment + (remark if text != data else "")


def _in_place(data: str, words: list[str]) -> str:
    """New words where the old ones stood, keeping the columns where there is room.

    >>> _in_place(" P1  200     130 ", ["P1", "152.4", "130", "0"])
    ' P1  152.4   130 0 '
    """
    old = WORD.findall(data)
    if old == words or (words[0][0] == "[" and data.upper().split() == words and data.isascii()):
        return data
    first, *gaps = WORD.split(data)
    last = gaps.pop() if gaps else ""
    text = first
    for position, word in enumerate(words[:-1]):
        gap = gaps[position] if position < len(gaps) else " "
        if gap.startswith("  "):
            padding = len(gap) - len(gap.lstrip(" "))
            gap = " " * max(1, padding + len(old[position]) - len(word)) + gap[padding:]
        text += word + (gap or " ")
    return text + words[-1] + last


def _folded(text: str) -> list[str]:
    """A line too long for EPANET, with its comment moved to the lines above."""
    if len(text.encode()) <= MAX_LINE_BYTES:
        return [text]
    data, _, comment = text.partition(";")
    short = " ".join(WORD.findall(data))
    if len(short.encode()) > MAX_LINE_BYTES:  # only prose is so long
        short = ""
        comment = text
    if '"' in short:  # as in `_written`, EPANET must find blanks after a quoted ID
        short += " ;".ljust(100)
    return [*(f";{piece}" for piece in wrap(comment, 200)), short]
