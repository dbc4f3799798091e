"""The class, as the server sees it: who has joined, and in a contest, what each has entered."""

from collections.abc import Callable, Iterable
from datetime import datetime
from hashlib import sha256
from hmac import compare_digest
from pathlib import Path
from secrets import token_urlsafe
from typing import NamedTuple
from unicodedata import normalize

from wdnlab.files.entries import (
    Entry,
    append_entries,
    best_entries,
    entries_text,
    has_own_columns,
    read_entries,
)
from wdnlab.files.outputs.writing import write_atomic
from wdnlab.model import InputError, shown
from wdnlab.report.text import CONTROL
from wdnlab.tui.opening import Opening
from wdnlab.tui.state.hand import Draft

LONGEST_NAME = 40
MAX_MEMBERS = 5000


class Task(NamedTuple):
    """One problem of a contest."""

    code: str  # it marks the entries for this problem
    opening: Callable[[], Opening]  # it is loaded once, when it is first needed
    owner: str = ""  # in an assignment, the ID of the student who has it
    optimum: float = 0.0  # and its best objective, on the scale of the total cost


class Standing(NamedTuple):
    """A row of the board."""

    entry: Entry
    figure: float  # what it is ranked by; lower is better


class Register:
    """A member is known by a random ticket, which their browser keeps."""

    def __init__(self, code: str = "", asks_names: bool = False, ids: Iterable[str] = ()) -> None:
        self.code = code.strip()
        self.asks_names = asks_names
        self.ids = {folded(each): each for each in ids}  # in an assignment, the only names
        self.names: dict[str, str] = {}  # by the code of each member's browser
        self.left: dict[str, str] = {}  # likewise, those who have left and may come back
        self.taken: dict[str, str] = {}  # each name, by its folded form

    def name(self, ticket: str) -> str | None:
        """None for a visitor who has not joined."""
        return self.names.get(browser_code(ticket))

    def admits(self, ticket: str) -> bool:
        return self.name(ticket) is not None or not (self.code or self.asks_names)

    def join(self, name: str, code: str, old_ticket: str = "") -> str:
        """Give a ticket. Capital letters do not matter, in the code or in a name."""
        typed, wanted = (folded(each).encode(errors="replace") for each in (code, self.code))
        if self.code and not compare_digest(typed, wanted):
            raise InputError("That is not the class code. Ask your lecturer for it.")
        if len(self.names) >= MAX_MEMBERS:
            raise InputError(
                "Too many people have joined. Ask your lecturer to restart the server."
            )
        if folded(name) == self.left.get(browser_code(old_ticket)):
            self.free(name)
        ticket = token_urlsafe()
        self.add(browser_code(ticket), self._free_name(name) if self.asks_names else "")
        return ticket

    def _free_name(self, typed: str) -> str:
        name = " ".join(CONTROL.sub(" ", typed).split())
        if self.ids and folded(name) not in self.ids:
            raise InputError(f"{shown(name)} is not an ID of this class. Type your student ID.")
        name = self.ids.get(folded(name), name[:LONGEST_NAME].strip())
        if not name:
            raise InputError("Type your name for the results board.")
        if folded(name) in self.taken:
            raise InputError(
                f"{shown(name)} is taken. If it is yours, ask your lecturer to free it."
            )
        return name

    def add(self, browser: str, name: str) -> None:
        self.names[browser] = self.taken[folded(name)] = name

    def leave(self, ticket: str) -> None:
        if name := self.names.pop(browser_code(ticket), None):
            self.left[browser_code(ticket)] = folded(name)

    def free(self, name: str) -> None:
        """Anyone may now take this name. Its entries stay, and go to whoever takes it."""
        self.taken.pop(folded(name), None)
        self.left = {key: own for key, own in self.left.items() if own != folded(name)}
        self.names = {key: own for key, own in self.names.items() if folded(own) != folded(name)}


def folded(name: str) -> str:
    """Names that look the same are the same.

    >>> folded(" Ann  LEE") == folded("ann lee")
    True
    """
    return " ".join(normalize("NFKC", name).casefold().split())


def browser_code(ticket: str) -> str:
    """The file of results has this, and not the ticket, so it lets nobody join as another."""
    return "b-" + sha256(ticket.encode(errors="replace")).hexdigest()[:16]


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class Contest:
    """The entries. With a `path`, each is written there as it comes, and earlier ones are read."""

    def __init__(self, tasks: list[Task], register: Register, path: Path | None = None) -> None:
        self.tasks = tasks
        self.register = register
        self.path = path
        self.is_closed = False
        self.best: dict[tuple[str, str], Entry] = {}  # by problem and folded name, oldest first
        self.drafts: dict[tuple[str, str], Draft] = {}  # the design that each has in hand
        self.entries: list[Entry] = []
        self.written = 0  # of those entries
        self._stamp = 0, 0  # of the file, when it was last written here
        if path:
            self._go_on_from(path)

    @property
    def is_an_assignment(self) -> bool:
        return bool(self.register.ids)

    def _go_on_from(self, path: Path) -> None:
        entries = read_entries(path) if path.exists() and path.stat().st_size else []
        if {entry.problem for entry in entries} - {task.code for task in self.tasks}:
            raise InputError(
                f"{path} has the results of another problem. To go on with that contest, give the "
                "same problem and options. Or name a new file."
            )
        if entries and has_own_columns(path):
            raise InputError(f"{path} has a column of your own. Go on with a copy that has none.")
        write_atomic(path, entries_text(entries))
        self.entries, self.written, self._stamp = entries, len(entries), _stamp(path)
        owners = {task.code: task.owner for task in self.tasks}
        entries = [x._replace(student=owners[x.problem] or x.student) for x in entries]
        self.best = {(x.problem, folded(x.student)): x for x in best_entries(entries)}
        for entry in {folded(x.student): x for x in entries}.values():  # each one's last browser
            self.register.add(entry.browser, entry.student)

    def record(self, task: Task, ticket: str, draft: Draft) -> None:
        """Keep the design in hand. It is an entry too, if it is the member's best feasible one."""
        name = self.register.name(ticket)
        if name is None or self.is_closed:
            return
        self.drafts[who := (task.code, folded(name))] = draft
        if not draft.costs or (who in self.best and draft.costs[1] >= self.best[who].objective):
            return
        time = datetime.now().astimezone().isoformat(timespec="seconds")
        design = draft.head_m, draft.design
        entry = Entry(time, name, *draft.costs, *design, task.code, browser_code(ticket))
        self.best.pop(who, None)
        self.best[who] = entry
        self.entries.append(entry)
        self.write()

    def write(self) -> bool:
        """If the file cannot be written now, as when Excel has it open, the rows wait.

        If a spreadsheet has saved an older copy over it, all the entries are written again.
        """
        if not self.path:
            return True
        try:
            if not self.path.exists() or _stamp(self.path) != self._stamp:
                write_atomic(self.path, entries_text(self.entries))
            elif self.written < len(self.entries):
                append_entries(self.path, self.entries[self.written :])
            self.written, self._stamp = len(self.entries), _stamp(self.path)
        except (OSError, InputError):
            return False
        return True

    def resumed(self, task: Task, name: str) -> tuple[Draft, ...]:
        """A member's best design, and then the design that they last had in hand."""
        who = task.code, folded(name)
        best = self.best.get(who)
        return tuple(filter(None, [best and Draft(best.design, best.head_m), self.drafts.get(who)]))

    def leave(self, ticket: str) -> None:
        """A name that has an entry stays taken, so that no other browser gets its design."""
        name = self.register.name(ticket)
        self.register.leave(ticket)
        if name and name in self.waiting():
            self.register.free(name)
            self.drafts = {who: x for who, x in self.drafts.items() if who[1] != folded(name)}

    def waiting(self) -> list[str]:
        """The members who have no feasible design yet."""
        entered = {name for _, name in self.best}
        return [name for key, name in self.register.taken.items() if key not in entered]

    def rankings(self) -> list[tuple[Task, list[Standing]]]:
        """One for each problem, or one for a whole assignment. In a tie, the earlier leads."""
        tasks = {task.code: task for task in self.tasks}
        boards = {task.code: list[Standing]() for task in self.tasks}
        for entry in self.best.values():
            if self.is_an_assignment:
                task = tasks[entry.problem]
                cost = task.opening().launch.problem.model.comparable_cost(entry.objective)
                gap_percent = 100 * (cost / (task.optimum or 1) - 1)
                boards[self.tasks[0].code].append(Standing(entry, gap_percent))
            else:
                boards[entry.problem].append(Standing(entry, entry.objective))
        shown = [task for task in self.tasks if boards[task.code]] or self.tasks[:1]
        return [(x, sorted(boards[x.code], key=lambda row: round(row.figure, 4))) for x in shown]

    def ranked_entries(self) -> list[Entry]:
        return [row.entry for _, rows in self.rankings() for row in rows]
