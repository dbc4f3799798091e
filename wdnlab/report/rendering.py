"""HTML from the templates in `templates/`. A template escapes every value, so text stays text."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.table import Table

from wdnlab.report.text import number, printable

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, **values: Any) -> str:
    """A whole page, such as "report.html"."""
    return _environment().get_template(template).render(values)


def parts(template: str = "parts.html") -> Any:
    """The macros of a template, as functions. A page does not escape their results again.

    >>> print(parts().bullets(["<b>"]))
    <ul><li>&lt;b&gt;</li></ul>
    """
    return _environment().get_template(template).module


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined  # slow to import

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "cells": _cells}
    return environment


def _cells(table: Table) -> Iterator[list[str]]:
    """The text in each row of a Rich table. Pages and the terminal show the same tables."""
    for row in zip(*(column.cells for column in table.columns), strict=True):
        yield [str(cell) for cell in row]
