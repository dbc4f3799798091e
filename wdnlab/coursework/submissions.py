"""The files that a class handed in, out of folders and zips, and the owner of each.

A course system puts a *stamp* in the path of each file, which says who sent it. The stamp decides,
whatever the student called the file. A file with no stamp belongs to the student whose ID or name
stands outermost in its path. Where the owner is in doubt, the file counts for nobody.
"""

import os
import re
import unicodedata
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from io import BytesIO
from itertools import combinations
from pathlib import Path, PurePosixPath
from time import localtime
from typing import NamedTuple

from wdnlab.coursework.roster import Student
from wdnlab.files.tables.spelling import plain
from wdnlab.model import InputError

MAX_BYTES = 20_000_000  # of one student's file
MAX_FILES = 50_000
MAX_ZIP_DEPTH = 2  # a course system's zip may contain a student's own
ATTEMPTS = {
    r"_attempt_(\d{4}(?:-\d\d){5})": "%Y-%m-%d-%H-%M-%S",
    r" - (\w{3} \d+, \d{4} \d{3,4} [AP]M)": "%b %d, %Y %I%M %p",
}
SYSTEMS_OWN = re.compile(r"index\.html|.*_attempt_\d{4}(?:-\d\d){5}\.txt")  # a list, and a receipt
FINAL = re.compile(r"final|definitiv|endg|finished|submi", re.IGNORECASE)
DRAFT = re.compile(
    r"draft|backup|entwurf|borrador|rascunho|brouillon|bozza"
    r"|(?<![a-z])(?:old|test|wip|te?mp)(?![a-z])",
    re.IGNORECASE,
)


class Handed(NamedTuple):
    """A file. Nothing is ever unpacked under its own name, or run."""

    parts: tuple[str, ...]  # of its path, from the top of the submissions
    read: Callable[[], bytes]  # it raises InputError if the file cannot be had
    saved: tuple[int, ...] = ()  # when it was last changed: the year, and so on to the minute

    @property
    def name(self) -> str:
        return "/".join(self.parts)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.parts[-1]).suffix.lower()


def handed_in(path: Path) -> list[Handed]:
    if not path.exists():
        raise InputError(f"{path} does not exist. Give the folder or zip file of submissions.")
    if path.is_dir():
        files = [found for each in _in_folder(path) for found in _unpacked(each, 0)]
    elif zipfile.is_zipfile(path) and path.suffix.lower() != ".xlsx":
        files = list(_in_zip(path, (), 1))
    else:
        files = [Handed((path.name,), partial(_read_file, path))]
    return [each for each in files if not any(map(_is_litter, each.parts))]


def _is_litter(name: str) -> bool:
    if SYSTEMS_OWN.fullmatch(name):
        return True
    return name.startswith(("._", "~$", ".DS_", "__MACOSX")) or name in ("Thumbs.db", ".git")


def _in_folder(folder: Path) -> Iterator[Handed]:
    count = 0
    for parent, folders, names in os.walk(folder):
        folders.sort()
        for path in (Path(parent, name) for name in sorted(names)):
            if (count := count + 1) > MAX_FILES:
                raise InputError(f"{folder} has over {MAX_FILES:,} files. Is it the right folder?")
            saved = tuple(localtime(path.lstat().st_mtime)[:5])
            yield Handed(path.relative_to(folder).parts, partial(_read_file, path), saved)


def _read_file(path: Path) -> bytes:
    try:
        if path.is_symlink() or not path.is_file():
            raise InputError("this is a link. Hand in the file itself")
        with path.open("rb") as file:
            return _within_limit(file.read(MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None


def _within_limit(data: bytes) -> bytes:
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES // 10**6} MB")
    return data


def _unpacked(file: Handed, depth: int) -> Iterator[Handed]:
    """The files in a zip; or else the file itself."""
    try:
        is_zip = file.suffix == ".zip" and depth < MAX_ZIP_DEPTH
        inner = list(_in_zip(BytesIO(file.read()), file.parts, depth + 1)) if is_zip else []
    except InputError:
        inner = []
    yield from inner or [file]


def _in_zip(source: Path | BytesIO, above: tuple[str, ...], depth: int) -> Iterator[Handed]:
    try:
        archive = zipfile.ZipFile(source)
    except Exception:  # a damaged zip can make zipfile raise nearly anything
        raise InputError(f"{source} is a damaged zip file. Download it again.") from None

    def read(member: zipfile.ZipInfo) -> bytes:
        try:
            with archive.open(member) as file:
                data = file.read(MAX_BYTES + 1)
        except Exception:
            raise InputError("the file is damaged, or locked with a password") from None
        return _within_limit(data)

    for member in sorted(archive.infolist()[:MAX_FILES], key=lambda each: each.filename):
        parts = tuple(filter(None, re.split(r"[/\\]", member.filename)))
        if parts and not member.is_dir():
            file = Handed((*above, *parts), partial(read, member), member.date_time[:5])
            yield from _unpacked(file, depth)


def final_first(files: Sequence[Handed]) -> list[Handed]:
    """One student's files: those called final first, drafts last, and otherwise the newest first.

    A later attempt, where the course system dates them, comes before all of an earlier one.
    Names that differ only in a number go by that: v10 is newer than v9, and "a (1)" than "a".
    """
    newest: dict[str, tuple[int, ...]] = {}
    for file in files:
        newest[_letters(file)] = max(newest.get(_letters(file), ()), file.saved)

    def order(file: Handed) -> tuple[object, ...]:
        name = file.name.rpartition(".")[0].casefold().replace("assignsubmission", "")
        pieces = re.split(r"([0-9]{1,18})", name)
        version = [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]
        by_name = not DRAFT.search(name), bool(FINAL.search(name))
        return _attempt(file), *by_name, newest[_letters(file)], version

    return sorted(files, key=order, reverse=True)


def _attempt(file: Handed) -> datetime:
    """When Blackboard or Brightspace says that a file was handed in."""
    for pattern, form in ATTEMPTS.items():
        if found := re.search(pattern, file.name):
            with suppress(ValueError):
                return datetime.strptime(found[1], form)
    return datetime.min


def _letters(file: Handed) -> str:
    return "".join(filter(str.isalpha, file.name.casefold()))


STAMPS = {
    # Ann Lee_501_assignsubmission_file_: the number is that of the grading worksheet.
    "moodle": re.compile(r"(?P<name>.+?)_(?P<number>\d+)_assignsubmission_"),
    # Week 3_alee_attempt_2030-03-01-12-00-00_design
    "blackboard": re.compile(r"(?P<name>).*?_(?P<number>[^_]+)_attempt_\d{4}(?:-\d\d){5}"),
    # 4711-880 - Ann Lee - Mar 1, 2030 1200 PM
    "brightspace": re.compile(r"(?P<number>\d+)-\d+ - (?P<name>.+?) ?- "),
    # leeann_LATE_4711_88012_design: the student's Canvas ID, and then a number for the upload.
    "canvas": re.compile(r"(?P<name>[^\W\d_][^_\s]*)_(?:late_)?(?P<number>\d+)_\d{3,}_"),
}
COUNT = re.compile(r"\d{1,2}")  # as in "week 3" or "design (1)", but it may be an ID too
LONG_NUMBER = re.compile(r"\d{5,}")


class Sender(NamedTuple):
    system: str
    name: str  # without accents or spaces
    words: str  # the same name, as it is written
    number: str  # or the user name, in Blackboard


class Ownership(NamedTuple):
    own: dict[str, list[Handed]]  # by student
    unmatched: list[Handed]
    doubtful: dict[str, list[Handed]]  # by student: the unmatched files that may be theirs


def by_student(
    files: Sequence[Handed], students: Sequence[Student], accounts: Mapping[tuple[str, str], str]
) -> Ownership:
    """`accounts` gives the student's ID for a system and a number, where the roster has them."""
    finder = StudentFinder(students, accounts)
    paths = [[*file.parts[:-1], file.parts[-1].rsplit(".", 1)[0]] for file in files]
    paths = [[_folded(part[:255]) for part in path] for path in paths]
    skipped = _wrappers(paths, finder)
    found = [finder.owner(path[skipped:]) for path in paths]
    senders: dict[str, set[str]] = defaultdict(set)
    for owner, sender in found:
        senders[owner] |= {sender.number} if sender else set()
    result = Ownership({each.id: [] for each in students}, [], defaultdict(list))
    for file, path, (owner, sender) in zip(files, paths, found, strict=True):
        is_shared = sender and len(senders[owner]) > 1  # two people seem to be this one student
        if owner and not (sender and is_shared and not finder.account(sender)):
            result.own[owner].append(file)
            continue
        result.unmatched.append(file)
        for student in finder.suspects(path[skipped:], sender):
            result.doubtful[student].append(file)
    return result


class StudentFinder:
    """It finds students in the names of files. An ID of "" stands for nobody."""

    def __init__(self, students: Sequence[Student], accounts: Mapping[tuple[str, str], str]):
        known = {each.id for each in students}
        self.accounts = {key: student for key, student in accounts.items() if student in known}
        self.words = {each.id: _words(each.name) for each in students}
        self.ids = {_folded(word): each.id for each in students for word in (each.folder, each.id)}
        words = "|".join(map(re.escape, sorted(self.ids, key=len, reverse=True)))
        self.pattern = re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])")
        self.numbers = _unshared((each.id.lstrip("0"), each.id) for each in students)
        self.names = _unshared(
            (name, each.id) for each in students for name in _spellings(each.name)
        )

    def owner(self, path: list[str]) -> tuple[str, Sender | None]:
        """A short number among other words counts only if nothing else in the path could."""
        for at, part in enumerate(path):
            if stamp := _stamp(part):
                sender, rest = stamp
                return self.sent_by(sender, [rest, *path[at + 1 :]]), sender
            if named := self.named_in(part):
                return _only(named), None
        return _only({self.ids[word] for part in path for word in self.pattern.findall(part)}), None

    def account(self, sender: Sender) -> str:
        return self.accounts.get((sender.system, sender.number), "")

    def sent_by(self, sender: Sender, rest: list[str]) -> str:
        """By the account, or else by the exact name.

        A name that is only similar needs a second sign: the student's ID, as the sender's number
        or in the file's own name.
        """
        account, named = self.account(sender), self.names.get(sender.name, "")
        shown = {self.ids[word] for word in self.pattern.findall(sender.words)}
        named = named or _only(shown)  # some sites show the ID beside the name
        if account or named:
            return _only({account, named} - {""})
        signs = {student for part in rest for student in self.named_in(part)}
        if sender.system == "blackboard":
            return self.ids.get(sender.number, "")
        if sender.system == "canvas" and sender.number in self.ids:
            signs.add(self.ids[sender.number])
        similar = {each for each in signs if all(w in sender.name for w in self.words[each])}
        return _only(signs) if similar else ""

    def named_in(self, part: str) -> set[str]:
        """The students whose IDs stand in a name; or else the one whose full name does."""
        found = {
            self.ids[word[0]]
            for word in self.pattern.finditer(part)
            if not COUNT.fullmatch(word[0]) or word.start() == 0
        }
        for number in LONG_NUMBER.findall(part):  # joined to a word, or with other leading zeros
            found |= {self.numbers.get(number.lstrip("0"), "")} - {""}
        words = _words(part)
        joined = (
            "".join(words[start:end]) for start, end in combinations(range(len(words) + 1), 2)
        )
        longest = max(filter(self.names.__contains__, joined), key=len, default="")
        return found or {self.names.get(longest, "")} - {""}

    def suspects(self, path: list[str], sender: Sender | None) -> set[str]:
        """Those who are named in the path, or who share a part of the sender's name."""
        named = {student for part in path for student in self.named_in(part)}
        if sender is None:
            letters = "".join(_words(" ".join(path)))
            counts = {
                each: sum(x in letters for x in words if len(x) > 1)
                for each, words in self.words.items()
            }
            return named | {student for student, count in counts.items() if count > 1}
        return named | {
            student
            for student, words in self.words.items()
            if any(word in sender.name for word in words if len(word) > 2 or len(words) == 1)
        }


def _stamp(part: str) -> tuple[Sender, str] | None:
    """The sender, and what follows the stamp."""
    for system, pattern in STAMPS.items():
        if found := pattern.match(part):
            sender = Sender(system, "".join(_words(found["name"])), found["name"], found["number"])
            return sender, part[found.end() :]
    return None


def _only(students: set[str]) -> str:
    return next(iter(students)) if len(students) == 1 else ""


def _spellings(name: str) -> list[str]:
    """A full name without accents or spaces, with the family name first or last.

    >>> _spellings("Lée, Ann"), _spellings("Ann")
    (['leeann', 'annlee'], [])
    """
    words = _words(name)
    if len(words) == 1 and not words[0].isascii():  # Chinese and Korean names have no space
        return words
    return ["".join(words[at:] + words[:at]) for at in range(len(words)) if len(words) > 1]


def _unshared(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """From each word to its student; to nobody, where two have it."""
    owners: dict[str, str] = {}
    for word, student in pairs:
        owners[word] = student if owners.get(word, student) == student else ""
    return owners


def _wrappers(paths: list[list[str]], finder: StudentFinder) -> int:
    """How many folders at the top contain everything, if that is the work of a whole class."""
    depth = 0
    while paths and all(path[:-1][depth : depth + 1] == [paths[0][depth]] for path in paths):
        if _stamp(paths[0][depth]):
            return depth
        depth += 1
    below = [finder.owner(path[depth:]) for path in paths] if depth else []
    is_a_class = len({owner for owner, _ in below} - {""}) > 1
    return depth if is_a_class or any(sender for _, sender in below) else 0


def _words(name: str) -> list[str]:
    return plain(_folded(name)).split()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
