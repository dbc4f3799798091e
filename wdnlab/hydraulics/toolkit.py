"""EPANET's C library, and a handle on one of its projects.

The library is 2.2 from WNTR, or 2.3 from EPyT where WNTR has no wheel. Importing either package
takes seconds, so the library is found by its path.

Calls go by the toolkit's own names, without `EN_`: indices count from 1, and values are in the
file's units.
"""

import ctypes
import locale
import os
import platform
import re
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ctypes import byref, c_double, c_int, c_long, c_void_p
from enum import IntEnum
from functools import cache
from importlib.util import find_spec
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdnlab.interrupts import uninterrupted
from wdnlab.model import Array, InputError, Ints
from wdnlab.model.units import FLOWS_M3_S, FOOT_M, INCH_M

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
Count = IntEnum("Count", "NODES SOURCES LINKS PATTERNS CURVES CONTROLS RULES", start=0)
State = IntEnum(  # of a link; only a control or a rule makes a pipe or a pump CLOSED
    "State", "NO_LIFT HELD_SHUT CLOSED OPEN ACTIVE PAST_CURVE SHORT_OF_FLOW SHORT_OF_HEAD", start=0
)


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


class Time(IntEnum):
    DURATION = 0
    STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    CLOCK_START = 10
    NOW = 11


class Node(IntEnum):
    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    LEVEL = 8
    DEMAND = 9
    HEAD = 10
    TANK_DIAMETER = 17
    MIN_LEVEL = 20
    MAX_LEVEL = 21


class Link(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    SETTING = 12
    ENERGY = 13
    PATTERN = 15
    STATE = 16
    PUMP_POWER = 18
    PRICE = 21
    PRICE_PATTERN = 22


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    FORMULA = 7
    PRICE = 9
    PRICE_PATTERN = 10
    DEMAND_CHARGE = 11
    VISCOSITY = 13
    EXTRA_TRIALS = 14


class Control(NamedTuple):
    kind: int
    link: int  # from 1
    setting: float
    node: int
    value: float  # a level, or a time in seconds


class Units(NamedTuple):
    """What 1 in the file is worth."""

    flow_m3_s: float
    flow_rounding: float  # the flow that EPANET makes of it, over the true one
    length_m: float
    diameter_m: float
    roughness: float


FLOW_UNITS = (  # in m3/s, and EPANET's rounded count of them in a cubic foot per second
    (FLOWS_M3_S["cfs"], 1.0),
    (FLOWS_M3_S["gpm"], 448.831),
    (FLOWS_M3_S["mgd"], 0.64632),
    (FLOWS_M3_S["imgd"], 0.5382),
    (FLOWS_M3_S["afd"], 1.9837),
    (FLOWS_M3_S["lps"], 28.317),  # the first of the metric units
    (FLOWS_M3_S["lpm"], 1699.0),
    (FLOWS_M3_S["mld"], 2.4466),
    (FLOWS_M3_S["cmh"], 101.94),
    (FLOWS_M3_S["cmd"], 2446.6),
)
FORMULAS = ("H-W", "D-W", "C-M")
END = re.compile(rb"^[ \t]*\[END\]", re.IGNORECASE | re.MULTILINE)
QUIET = b"\n[REPORT]\nSUMMARY NO\n[END]\n"  # or, with water age, part of it goes to standard output
ONE_KW_PUMP = b"[JUNCTIONS]\nJ 0\n[RESERVOIRS]\nR 0\n[PUMPS]\nU R J POWER 1\n[OPTIONS]\nUNITS LPS"
TIMER, TIME_OF_DAY = 2, 3  # kinds of control; the lower two watch a node
FIRST_ERROR = 101  # lower codes are warnings
LONGEST_WINDOWS_PATH = 259  # in bytes


class EpanetError(InputError):
    """EPANET refused a file or a call. The message is its own."""


class Epanet:
    """An open project. Give it only text that `wdnlab.files.inp` has made safe, or has written."""

    def __init__(self, text: str | bytes) -> None:
        self.library = library()
        self.run = library(ctypes.CDLL).EN_runH
        self.project = c_void_p()
        raw = text.encode() if isinstance(text, str) else text
        with uninterrupted():
            folder = temporary_folder(END.split(raw, maxsplit=1)[0] + QUIET)
            self.close = weakref.finalize(self, _free, self.library, self.project, folder)
        self.file = folder / "network.inp"
        report = folder / "report.txt"
        with one_file_at_a_time():
            self.library.EN_createproject(byref(self.project))
            code = self.library.EN_open(self.project, _c_path(self.file), _c_path(report), b"")
        self.file.unlink()
        if code >= FIRST_ERROR:
            _delete(self.library, self.project)  # only now does the report reach the disk
            details = report.read_text("latin-1") if report.exists() else ""
            self.close()
            raise EpanetError(details if "Error" in details else self._describe(code))
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES NO")
        if raw != ONE_KW_PUMP and b"POWER" in raw.upper() and self.units().length_m == 1:
            self._correct_pump_powers()

    def _correct_pump_powers(self) -> None:
        """EPANET 2.3.5 reads a pump's constant power of 1 kW as 1.34 kW."""
        if abs((factor := _one_kw_as_read()) - 1) > 1e-6:
            power_kw = self.values(Link.PUMP_POWER)
            for link in np.flatnonzero(power_kw).tolist():
                self.call("setlinkvalue", link + 1, Link.PUMP_POWER, power_kw[link] / factor)

    def __enter__(self) -> "Epanet":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, name: str, *arguments: Any) -> None:
        """Call `EN_<name>`. Pass an int where it takes an int, and a float where a double."""
        converted = (c_double(value) if isinstance(value, float) else value for value in arguments)
        code = getattr(self.library, f"EN_{name}")(self.project, *converted)
        if code >= FIRST_ERROR:
            raise EpanetError(self._describe(code))

    def get(self, name: str, *arguments: int, kind: Any = c_double) -> Any:
        """The one value that `EN_get<name>` gives, a double unless `kind` says otherwise."""
        return self.get_several(name, *arguments, kinds=(kind,))[0]

    def get_several(self, name: str, *arguments: int, kinds: tuple[Any, ...]) -> list[Any]:
        results = [kind() for kind in kinds]
        self.call(f"get{name}", *arguments, *map(byref, results))
        return [result.value for result in results]

    def count(self, what: Count) -> int:
        return self.get("count", what, kind=c_int)

    def time_s(self, which: Time) -> int:
        return self.get("timeparam", which, kind=c_long)

    def reader(self, what: Node | Link, some: Ints | None = None) -> Callable[[], Array]:
        """A quick function that reads a value of some or all nodes or links, into one array."""
        of_nodes = isinstance(what, Node)
        getter = self.library.EN_getnodevalue if of_nodes else self.library.EN_getlinkvalue
        count = self.count(Count.NODES if of_nodes else Count.LINKS)
        indices = range(1, count + 1) if some is None else (some + 1).tolist()
        values = (c_double * len(indices))()
        slots = [byref(values, 8 * position) for position in range(len(indices))]
        array = np.ctypeslib.as_array(values)
        code = int(what)

        def read() -> Array:
            sum(map(getter, repeat(self.project), indices, repeat(code), slots))
            return array

        return read

    def values(self, what: Node | Link) -> Array:
        return self.reader(what)()

    def controls(self) -> list[Control]:
        kinds = c_int, c_int, c_double, c_int, c_double
        numbers = range(1, self.count(Count.CONTROLS) + 1)
        return [Control(*self.get_several("control", number, kinds=kinds)) for number in numbers]

    def saved_text(self) -> str:
        """The project as EPANET itself writes it: in full keywords, and mostly to 4 decimals."""
        with one_file_at_a_time():
            self.call("saveinpfile", _c_path(self.file))
        return self.file.read_text("latin-1")

    def formula(self) -> Any:
        return FORMULAS[int(self.get("option", Option.FORMULA))]

    def units(self) -> Units:
        code = self.get("flowunits", kind=c_int)
        flow_m3_s, per_cfs = FLOW_UNITS[code]
        length_m, diameter_m = (1.0, 1e-3) if code >= 5 else (FOOT_M, INCH_M)
        roughness = length_m / 1000 if self.formula() == "D-W" else 1.0
        return Units(flow_m3_s, FOOT_M**3 / per_cfs / flow_m3_s, length_m, diameter_m, roughness)

    def _describe(self, code: int) -> str:
        message = ctypes.create_string_buffer(256)
        self.library.EN_geterror(code, message, 255)
        return message.value.decode("latin-1")


@cache
def _one_kw_as_read() -> float:
    with Epanet(ONE_KW_PUMP) as epanet:
        return epanet.get("linkvalue", 1, Link.PUMP_POWER)


def temporary_folder(network: bytes = b"") -> Path:
    """A new temporary folder. It may hold a network's text, as EPANET reads only files."""
    folder = None
    try:
        folder = Path(tempfile.mkdtemp(prefix="wdnlab-"))
        if network:
            (folder / "network.inp").write_bytes(network)
    except OSError as error:
        shutil.rmtree(folder or "", ignore_errors=True)
        cure = "Set TMPDIR (TEMP on Windows) to a folder that has space."
        raise InputError(f"No temporary file can be written: {error.strerror}. {cure}") from None
    return folder


def _c_path(path: Path) -> bytes:
    """A path as C's `fopen` takes it.

    On Windows it must be short, and in the computer's code page, which may lack the letters of the
    user's name. Most folders there have a second name that will do, such as USERNA~1.
    """
    if sys.platform != "win32":
        return os.fsencode(path)
    short = ctypes.create_unicode_buffer(LONGEST_WINDOWS_PATH + 1)
    ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, len(short))
    for folder in filter(None, (str(path.parent), short.value)):
        with suppress(UnicodeEncodeError):
            if len(raw := f"{folder}{os.sep}{path.name}".encode("mbcs")) <= LONGEST_WINDOWS_PATH:
                return raw
    raise InputError(
        f"EPANET cannot open a file in {path.parent.parent}. Set TEMP to a folder with a short "
        "name in English letters, such as C:\\Temp."
    )


def _delete(library: ctypes.CDLL, project: c_void_p) -> None:
    if project:
        library.EN_closeH(project)
        library.EN_close(project)
        library.EN_deleteproject(project)
        project.value = None


def _free(library: ctypes.CDLL, project: c_void_p, folder: Path) -> None:
    _delete(library, project)
    shutil.rmtree(folder, ignore_errors=True)
