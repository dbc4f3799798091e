"""The files that a class handed in, out of folders and zips."""

import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from io import BytesIO
from pathlib import Path, PurePosixPath
from time import localtime
from typing import NamedTuple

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
        if parts := tuple(filter(None, re.split(r"[/\\]", member.filename))) * (
            not member.is_dir()
        ):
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
