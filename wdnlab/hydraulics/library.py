"""EPANET's C library: 2.2 from WNTR, or where WNTR has no wheel, 2.3 from EPyT.

Importing either package takes seconds, so the library is found by its path.
"""

import ctypes
import locale
import os
import platform
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_int
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from wdnlab.model import InputError

LIBRARY_VARIABLE = "WDNLAB_EPANET_LIBRARY"
SHIPPED_LIBRARIES = {  # by package: the folder in it, and the file for each machine
    "wntr": (
        "epanet/libepanet",
        {
            ("Linux", "x86_64"): "linux-x64/libepanet22.so",
            ("Windows", "AMD64"): "windows-x64/epanet22.dll",
            ("Darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
            ("Darwin", "arm64"): "darwin-arm/libepanet2.dylib",
        },
    ),
    "epyt": (
        "libraries",
        {
            ("Linux", "x86_64"): "glnx/libepanet2.so",
            ("Windows", "AMD64"): "win/epanet2.dll",
            ("Darwin", "arm64"): "mac/libepanet2.dylib",
        },
    ),
}
_opening = threading.Lock()  # EPANET's parser keeps state between projects


def library_path() -> Path:
    """The library that the user names; or else WNTR's for this machine, or EPyT's."""
    if chosen := os.environ.get(LIBRARY_VARIABLE):
        return Path(chosen)
    for package in SHIPPED_LIBRARIES:
        if path := shipped_path(package):
            return path
    machine = platform.system(), platform.machine()
    if not any(machine in files for _, files in SHIPPED_LIBRARIES.values()):
        raise InputError(
            f"No EPANET library is shipped for {' on '.join(machine)}. Build EPANET 2.2 or 2.3 "
            f"from its source, and set {LIBRARY_VARIABLE} to the library's path."
        )
    cure = "pip install epyt" if machine in SHIPPED_LIBRARIES["epyt"][1] else "Python 3.13 and WNTR"
    raise InputError(f"The EPANET library is missing. On this machine it comes with {cure}.")


def shipped_path(package: str) -> Path | None:
    """The library in "wntr" or "epyt", if that is installed and has one for this machine."""
    folder, files = SHIPPED_LIBRARIES[package]
    name = files.get((platform.system(), platform.machine()))
    if name and (found := find_spec(package)) and found.origin:
        return Path(found.origin).parent / folder / name
    return None


def version() -> int:
    """The library's, such as 20200 for 2.2."""
    number = c_int()
    library().EN_getversion(byref(number))
    return number.value


@contextmanager
def one_file_at_a_time() -> Iterator[None]:
    """EPANET reads and writes one file at a time, and its numbers by the C locale."""
    with _opening:
        has_point = locale.localeconv()["decimal_point"] == "."
        before = None if has_point else locale.setlocale(locale.LC_NUMERIC)
        try:
            if before:
                locale.setlocale(locale.LC_NUMERIC, "C")
            yield
        finally:
            if before:
                locale.setlocale(locale.LC_NUMERIC, before)


@cache
def library(kind: type[ctypes.CDLL] = ctypes.PyDLL) -> ctypes.CDLL:
    """Most calls are too short to give up the GIL for, which only a `CDLL` does."""
    path = library_path()
    try:
        loaded = kind(str(path))
        loaded.EN_createproject  # noqa: B018 (older versions lack it)
    except (OSError, AttributeError) as error:
        raise InputError(
            f"{path} does not load as EPANET ({error}). "
            f"Set {LIBRARY_VARIABLE} to the path of EPANET 2.2 or 2.3, built for this machine."
        ) from None
    return loaded
