"""Who has joined the class, and the best design that each has made by hand in a contest."""

from hmac import compare_digest
from secrets import token_urlsafe
from typing import NamedTuple

from wdnlab.model import InputError

LONGEST_NAME = 40
MAX_MEMBERS = 5000


class Entry(NamedTuple):
    """A feasible design's costs."""

    objective: float
    total_cost: float


class Register:
    """Each member is known by a random ticket, which their browser keeps."""

    def __init__(self, code: str, asks_names: bool) -> None:
        self.code = code.strip()
        self.asks_names = asks_names
        self.names: dict[str, str] = {}  # by ticket
        self.entries: dict[tuple[int, str], Entry] = {}  # by problem and ticket, oldest first

    def admits(self, ticket: str) -> bool:
        return ticket in self.names or not (self.code or self.asks_names)

    def join(self, name: str, code: str) -> str:
        """Give a ticket. Capital letters in the code do not matter."""
        typed, wanted = (
            each.strip().casefold().encode(errors="replace") for each in (code, self.code)
        )
        if self.code and not compare_digest(typed, wanted):
            raise InputError("That is not the class code. Ask your lecturer for it.")
        name = " ".join(name.split())[:LONGEST_NAME]
        if self.asks_names and not name:
            raise InputError("Type your name for the results board.")
        if len(self.names) >= MAX_MEMBERS:
            raise InputError(
                "Too many people have joined. Ask your lecturer to restart the server."
            )
        ticket = token_urlsafe()
        self.names[ticket] = name
        return ticket

    def record(self, number: int, ticket: str, entry: Entry) -> None:
        """Keep a member's best entry for a problem, even after they have left."""
        if (old := self.entries.get((number, ticket))) is None or entry.objective < old.objective:
            self.entries.pop((number, ticket), None)
            self.entries[number, ticket] = entry

    def ranking(self, number: int) -> list[tuple[str, Entry]]:
        """The best entry first. Of two that are equal, the earlier one leads."""
        rows = [
            (self.names[ticket], entry)
            for (problem, ticket), entry in self.entries.items()
            if problem == number
        ]
        return sorted(rows, key=lambda row: round(row[1].objective, 2))

    def waiting(self) -> list[str]:
        """The members who have no feasible design yet."""
        entered = {ticket for _, ticket in self.entries}
        return [name for ticket, name in self.names.items() if ticket not in entered]
