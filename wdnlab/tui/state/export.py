"""What leaves the TUI: the command lines that repeat a search, and its history as CSV."""

import os
import re
import shlex
from collections.abc import Generator
from pathlib import Path
from subprocess import list2cmdline
from typing import Any

from wdnlab.files.outputs.writing import csv_text
from wdnlab.hydraulics import choose_engine
from wdnlab.model import Design
from wdnlab.search.paper.attempts import attempts_together
from wdnlab.search.paper.functions import OURS
from wdnlab.tui.state.attempt import Frame, frames, point
from wdnlab.tui.state.coordinates import PIPE
from wdnlab.tui.state.run import Phase
from wdnlab.tui.state.session import Launch, Session, changed
from wdnlab.tui.words import in_unit

FOLDERS = re.compile(r"(?<==)[^;=]*[/\\]")  # in the text of a group
COLUMNS = (
    "attempt iteration feasible_share diversity best_objective best_total_cost best_pipe_cost "
    "best_energy_cost best_particle"
)


def optimize_command(session: Session, hide_folders: bool = False) -> str:
    """The command runs the attempts so far, each to its end, on the solver that is in use here."""
    run = session.run
    options = _paper_options(session)
    model = changed(run.model, {"attempts": options["attempts"]})
    engine = choose_engine(model, model.settings.particles)
    batch = model.settings.particles * attempts_together(model)
    if run.functions == OURS and engine != choose_engine(model, batch):
        options["engine"] = engine
    return _command_line("optimize", session.launch, options, hide_folders)


def so_far(session: Session) -> tuple[Design | None, str]:
    """The best design up to the iteration on show, and a command that stops there too.

    A budget does the stopping. It runs attempts in turn, so of equal designs it keeps the first.
    """
    run = session.run
    if run.at_end and not run.attempt.fault:
        best = run.best()
        return best and best.design, optimize_command(session)
    frame = run.as_of(Phase.UPDATE)
    finished = [run.endings[number] for number in range(run.attempt.number)]
    if not run.attempt.fault or run.attempt.kept[-1].iteration:  # or the frame may be a stand-in
        finished.append((frame.evaluations, frame.best))
    designs = [found.design for _, found in finished if found]
    options = _paper_options(session) | {"budget": max(sum(count for count, _ in finished), 1)}
    first = min(designs, key=lambda design: float(design.objective), default=None)
    return first, _command_line("optimize", session.launch, options)


def tui_command(session: Session, hide_folders: bool = False) -> str:
    options = {"seed": session.run.seed} | _options(session)
    return _command_line("tui", session.launch, options, hide_folders)


def _paper_options(session: Session) -> dict[str, Any]:
    run = session.run
    attempts = run.attempt.number + 1
    return {"method": "paper", "seed": run.seed} | _options(session) | {"attempts": attempts}


def _options(session: Session) -> dict[str, Any]:
    return session.launch.options | session.changes


def _command_line(
    verb: str, launch: Launch, options: dict[str, Any], hide_folders: bool = False
) -> str:
    source = launch.source
    if hide_folders:
        source = Path(source).resolve().name
        files = {path.name for path in launch.problem.inputs}
        names = {key: Path(str(value)).name for key, value in options.items()}
        options = options | {
            key: name for key, name in names.items() if name in files or key == "use"
        }
        options["group"] = [FOLDERS.sub("", text) for text in options.get("group", ())]
    words = ["wdnlab", verb, source]
    for name, value in options.items():
        flag = "--" + ("no-" if value is False else "") + name.replace("_", "-")
        for each in value if isinstance(value, list | tuple) else [value]:
            text = str(each).removesuffix(".0") if isinstance(each, float) else str(each)
            words += [flag] if isinstance(each, bool) else [flag, text]
    return list2cmdline(words) if os.name == "nt" else shlex.join(words)


def history_csv(session: Session) -> Generator[str, None, str]:
    """A row for each iteration up to the one on show, computed again as few frames are kept."""
    run = session.run
    here = (run.attempt.number, run.frame.iteration)
    header = [*COLUMNS.split(), f"best_head_{session.units.length}"]
    for name, subject, unit, _ in session.coordinates[: len(run.model.decisions)]:
        what = f"best {'diameter' if subject == PIPE else subject} {unit}"
        header.append(f"{'_'.join(what.split())} {name}")
    header += [f"best {item} cost".replace(" ", "_") for item in run.frame.snapshot.designs.costs]
    rows = []
    for attempt in range(run.attempt.number + 1):
        for frame in frames(run.model, run.seed, attempt, run.solve, run.functions):
            row = [attempt + 1, *_row(session, frame)]
            rows.append(row + [None] * (len(header) - len(row)))
            if (attempt, frame.iteration) == here:
                break
            yield f"exporting attempt {attempt + 1:,}, iteration {frame.iteration:,}"
    return csv_text(header, rows)


def _row(session: Session, frame: Frame) -> list[float | None]:
    *_, diversity, feasible_share = point(frame)
    row: list[float | None] = [frame.iteration, round(feasible_share, 4), round(diversity, 4)]
    if frame.best:
        best = frame.best.design
        costs = best.objective, best.total_cost, best.pipe_cost, best.energy_cost
        row += [round(float(cost), 2) for cost in costs]
        head = round(in_unit(float(best.head_m), session.units.length), 7)
        row += [frame.best.particle + 1, head if session.model.pumping else None]
        values = zip(best.diameter_m.tolist(), session.coordinates, strict=False)
        row += [round(in_unit(value, coordinate.unit), 4) for value, coordinate in values]
        row += [round(float(cost), 2) for cost in best.costs.values()]
    return row
