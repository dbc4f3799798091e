"""The command lines that repeat the search, and the files that can be saved or downloaded."""

import asyncio
import os
import re
from io import BytesIO
from pathlib import Path

from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Input, Static

from wdnlab.files.outputs.writing import check_output, write_atomic
from wdnlab.model import Design, InputError
from wdnlab.report.text import BAD, GOOD, MUTED, plain
from wdnlab.search.checks import confirm
from wdnlab.tui.dialogs.dialog import Dialog, field, styled
from wdnlab.tui.state.export import history_csv, optimize_command, tui_command
from wdnlab.tui.words import without_folders
from wdnlab.verification import designed_inp

DOWNLOAD_NAME = re.compile(r"\w[\w.-]{0,99}", re.ASCII)  # it goes unquoted into an HTTP header


class Export(Dialog):
    HEADING = "Repeat and export"
    KEYS = "Tab next  Enter save  Ctrl+Y copy command  Esc close"
    BINDINGS = [
        Binding("ctrl+y", "copy"),
        Binding("down", "app.focus_next", priority=True),
        Binding("up", "app.focus_previous", priority=True),
    ]

    def contents(self) -> ComposeResult:
        session = self.session
        is_web = self.app.is_web
        yield Static("This command finds the best design up to the end of this attempt:")
        yield Static(plain(optimize_command(session, is_web)), classes="command")
        yield Static("This command opens the same search in the TUI:", classes="gap")
        yield Static(plain(tui_command(session, is_web)), classes="command")
        name = "".join(c if c.isalnum() else "-" for c in session.problem.name)
        does = f"save the selected file in {Path.cwd()}"
        if is_web:
            name = re.sub(r"[^A-Za-z0-9]+", "-", name)[:80].strip("-") or "network"
            does = "download the selected file."
        yield field("history", "History so far", f"{name}-history.csv").add_class("gap")
        yield field("best", "Best design so far", f"{name}-best.inp")
        if session.hand:
            yield field("hand", "Your design", f"{name}-by-hand.inp")
        yield Static(styled(f"Press Enter to {does}", MUTED), id="outcome")

    def say(self, outcome: str, style: str = "") -> None:
        if self.app.is_web:
            outcome = without_folders(outcome, self.session.problem.inputs)
        super().say(outcome, style)

    def action_copy(self) -> None:
        self.app.copy_to_clipboard(optimize_command(self.session, self.app.is_web))
        self.say("The command was copied, if this terminal allows copying.")

    def submit(self, field: Input) -> None:
        if not field.value.strip():
            raise InputError("Type a name for the file.")
        path = self._path(field.value.strip())
        self._check(path)
        if field.id == "history":
            self.run_worker(self._save_history(path), exclusive=True)
        elif field.id == "hand" and self.session.hand:
            self._save_design(path, self.session.hand.design)
        elif best := self.session.run.best():
            self._save_design(path, best.design)
        else:
            raise InputError("There is no feasible design to save yet. Run more iterations first.")

    def _path(self, typed: str) -> Path:
        if not self.app.is_web:
            return Path(os.path.expanduser(typed))  # noqa: PTH111 (this never raises)
        if not DOWNLOAD_NAME.fullmatch(typed):
            raise InputError(
                "Type a file name with no folder. Use only a to z, digits, dots and hyphens."
            )
        return Path(typed)

    def _save_design(self, path: Path, design: Design) -> None:
        solved = confirm(self.session.model, design)
        verdict = "meets every limit" if solved.feasible else "breaks some limits"
        saved = designed_inp(self.session.model, solved)
        self._save(path, saved, f". In EPANET, the design {verdict}.")

    async def _save_history(self, path: Path) -> None:
        job = history_csv(self.session)
        try:
            while True:
                self.say(f"{next(job).capitalize()}. Press Esc to cancel.", MUTED)
                await asyncio.sleep(0)
        except StopIteration as finished:
            text = finished.value
        try:
            self._save(path, text)
        except InputError as error:
            self.say(str(error), BAD)

    def _save(self, path: Path, data: bytes | str, remark: str = "") -> None:
        if self.app.is_web:
            raw = data.encode(errors="replace") if isinstance(data, str) else data
            self.app.deliver_binary(BytesIO(raw), save_filename=path.name)
            self.say(f"✓ Sent {path} to your browser{remark}", GOOD)
            return
        self._check(path)
        write_atomic(path, data, self.session.problem.inputs)
        self.say(f"✓ Wrote {path.absolute()}{remark}", GOOD)

    def _check(self, path: Path) -> None:
        if self.app.is_web:  # a visitor must not even learn which files exist
            return
        check_output(path, self.session.problem.inputs)
        if os.path.lexists(path):
            raise InputError(f"{path} exists already and was not changed. Type another name.")
