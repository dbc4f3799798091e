"""Where a file gives some quantity, and a change of its unit."""

from collections.abc import Iterator

from wdnlab.files.inp.lines import Line, is_number, rows, spelled


def rule_places(lines: list[Line], *quantities: str) -> Iterator[tuple[Line, int]]:
    for line in rows(lines, "RULES"):
        if line.has(2 if line.has(1, "SYSTEM") else 3, *quantities):
            yield line, len(line.words) - 1


def setting_places(lines: list[Line], *kinds: str) -> Iterator[tuple[Line, int]]:
    """Wherever a valve of these kinds is given a setting."""
    valves = [line for line in rows(lines, "VALVES") if line.has(4, *kinds)]
    names = {line.words[0] for line in valves}
    yield from ((line, 5) for line in valves)
    yield from ((line, 1) for line in rows(lines, "STATUS") if line.words[0] in names)
    yield from ((line, 2) for line in rows(lines, "CONTROLS") if names & set(line.words[1:2]))
    yield from (place for place in rule_places(lines, "SETTING") if place[0].words[2] in names)


def scaled(lines: list[Line], places: Iterator[tuple[Line, int]], factor: float) -> list[Line]:
    changed: dict[Line, Line] = {}
    for line, position in places:
        if position < len(line.words) and is_number(line.words[position]):
            word = spelled(float(line.words[position]) * factor)
            changed[line] = changed.get(line, line).with_word(position, word)
    return [changed.get(line, line) for line in lines]
