"""A user's own Python file. An error in it is told by its file and line, with no traceback."""

import ast
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import wraps
from importlib.util import decode_source
from inspect import unwrap
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any, NamedTuple

from wdnlab.model import InputError

MOST_BYTES = 10_000_000


class ScriptError(InputError):
    """A fault in a user's code. The message names its place."""


class Script(NamedTuple):
    """A file with its text, so that another process can run it."""

    path: Path
    source: str

    def __str__(self) -> str:
        return str(self.path)


def read_script(path: str | Path) -> Script:
    path = Path(path)
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {reason}. Name a Python file.") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES // 10**6} MB. Name a Python file.")
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):  # as PowerShell and Notepad may save it
        return Script(path, raw.decode("utf-16", "replace").replace("\r\n", "\n"))
    try:
        return Script(path, decode_source(raw))
    except (SyntaxError, UnicodeDecodeError):
        return Script(path, raw.decode("cp1252", "replace").replace("\r\n", "\n"))


def definitions(script: Script) -> dict[str, Any]:
    """Run a script, as an import would, and give its names. What it prints goes to stderr."""
    module = sys.modules["wdnlab_script"] = ModuleType("wdnlab_script")
    module.__file__ = str(script.path)
    if (folder := str(script.path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import the files beside it
    with blaming(script), redirect_stdout(sys.stderr):
        exec(compile(script.source, str(script.path), "exec"), vars(module))
    return vars(module)


def is_empty(script: Script, function: Any) -> bool:
    """Whether a function's body is only a docstring, `pass`, `...` or NotImplementedError."""
    code = getattr(function, "__code__", None)
    if not code or code.co_filename != str(script.path):
        return False
    for node in ast.parse(script.source).body:
        if isinstance(node, ast.FunctionDef) and node.lineno == code.co_firstlineno:
            return all(
                isinstance(each, ast.Pass)
                or (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))
                or ast.unparse(each).startswith("raise NotImplementedError")
                for each in node.body
            )
    return False


def guarded(script: Script, function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, raising `ScriptError` for whatever goes wrong in it."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with blaming(script, function):
            return function(*arguments, **keywords)

    return call


@contextmanager
def blaming(script: Script, function: Any = None) -> Iterator[None]:
    try:
        yield
    except ScriptError:
        raise
    except (Exception, SystemExit) as error:
        raise ScriptError(_described(script, error, function)) from error


def place_of(function: Any) -> str:
    """A function's name, after its file and line where it has them."""
    code = getattr(unwrap(function), "__code__", None)
    name = getattr(function, "__name__", "the function")
    return f"{code.co_filename}, line {code.co_firstlineno}: {name}" if code else name


def _described(script: Script, error: BaseException, function: Any) -> str:
    own = [frame for frame in extract_tb(error.__traceback__) if frame.filename == str(script.path)]
    words = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    words = words[:500].removesuffix(": ")
    if isinstance(error, SyntaxError) and error.filename == str(script.path):
        number = error.lineno
        inside = ""
        words = f"{type(error).__name__}: {error.msg}"
    elif own:
        number = own[-1].lineno
        inside = "" if own[-1].name == "<module>" else f", in {own[-1].name}"
    else:
        return f"{place_of(function) if function else script.path} cannot be run. {words}"
    lines = dict(enumerate(script.source.split("\n"), 1))
    line = lines.get(number or 1, "").strip()
    return f"{script.path}, line {number}{inside}: {words}\n    {line[:200]}"
