"""From a name as people type it to the ID that it has in a network: "Tap 1" is Tap_1."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from wdnlab.files.checks import grouped


def as_id(name: str) -> str:
    """An EPANET ID has no spaces or semicolons. A spreadsheet's 7.0 is 7.

    >>> as_id("Tap 1"), as_id("7.0"), as_id("-1")
    ('Tap_1', '7', '-1')
    """
    name = unicodedata.normalize("NFC", name).removeprefix("'").strip()
    return re.sub(r'[\s;"]+|^(?=\[)', "_", re.sub(r"^(\d+)[.,]0$", r"\1", name))


def id_finder(ids: Iterable[str]) -> Callable[[str], str]:
    """A function that gives the one ID that a name can mean, or else the name itself.

    >>> list(map(id_finder(["Tap_1", "a", "A"]), ["tap 1", "A", "tap 2"]))
    ['Tap_1', 'A', 'tap 2']
    """
    known = set(ids)
    alike: dict[str, list[str]] = {}

    def find(name: str) -> str:
        if name in known:
            return name
        if not alike:
            alike.update(grouped(known, lambda each: as_id(each).casefold()))
        forms = as_id(name), re.sub(r"[.,]0+$", "", name)
        if exact := [form for form in forms if form in known]:
            return exact[0]
        found = alike.get(forms[0].casefold(), [])
        return found[0] if len(found) == 1 else name

    return find
