"""The verdict on a design. It says "all met" only if no limit was relaxed."""

import re
from dataclasses import replace
from typing import Any

from rich.text import Text

from wdnlab.evaluation.readings import relaxed_for
from wdnlab.files.checks import listed
from wdnlab.model import Design, Model, Relaxed
from wdnlab.report.text import clock, plain
from wdnlab.report.units import units_of

MOST_NAMED = 3  # elements in a clause of the verdict


def verdict(model: Model, design: Design) -> Text:
    if not design.converged:
        return Text("✗ the hydraulics did not converge", "bold red")
    if not design.feasible:
        return Text(f"✗ {design.violations} violated", "bold red")
    if not (relaxed := relaxed_for(model, design)):
        return Text("✓ all met", "bold green")
    clauses = "; ".join(_filled(model, each, each.clause, MOST_NAMED) for each in relaxed)
    return plain(f"✓ met, but {clauses}", "bold yellow")


def relaxed_words(model: Model, relaxed: Relaxed) -> str:
    """What was relaxed, and why, in whole sentences."""
    clause = relaxed.clause
    if clause.startswith("only"):
        clause = f"the design is checked {clause}"
    return _filled(model, relaxed, f"{clause[0].upper()}{clause[1:]}. {relaxed.reason}", 30)


def _filled(model: Model, relaxed: Relaxed, text: str, most: int) -> str:
    figures = {
        name: clock(value) if unit == "hour" else units_of(model).named(unit).of(value, 1)
        for name, (value, unit) in relaxed.figures.items()
    }
    if len(relaxed.ids) > 1:
        text = re.sub(r"(?i)(junction|tank|pump) \{ids\}", r"\1s {ids}", text)
        text = text.replace("{ids} is exempt", "{ids} are exempt")
    return text.format(ids=listed(relaxed.ids, most), **figures)


def relaxed_json(model: Model, design: Design) -> list[dict[str, Any]]:
    in_si = replace(model, units="si")
    return [
        {"limit": each.limit, "ids": list(each.ids), "message": relaxed_words(in_si, each)}
        for each in relaxed_for(model, design)
    ]
