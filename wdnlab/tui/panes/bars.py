"""The lines round the panes: where the search stands, the views, the task, and the keys."""

from rich.style import Style
from rich.text import Text

from wdnlab.model import Model
from wdnlab.report.text import KEY, LEADER, LIT, MUTED, plain
from wdnlab.tui.arrangement import KEYS as KEYS_OF_VIEWS
from wdnlab.tui.arrangement import VIEWS
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.run import FULL_SPEED
from wdnlab.tui.state.session import OPEN_IN_A_CONTEST
from wdnlab.tui.words import fitting, left, name_width, ranking_words, task_lines

SHORT_NAMES = {"tradeoff": "Front", "landscape": "Land"}
# key, label, action, and the minimum width of screen that has room for it
KEYS = (
    ("n", "next", "next", 0),
    ("b", "back", "back", 0),
    ("Space", "play", "play", 0),
    ("+ -", "speed", "speed(1)", 110),
    ("g", "go to", "open('goto')", 130),
    ("i", "improve", "improvement", 95),
    ("a", "attempt", "attempt", 120),
    ("r", "restart", "restart(False)", 142),
    ("s", "slow", "slow", 0),
    ("p", "predict", "predict", 66),
    ("c", "change", "open('settings')", 76),
    ("d", "design", "design", 152),
    ("K", "known best", "reference", 157),
    ("x", "export", "open('export')", 86),
    ("?", "help", "open('help')", 0),
    ("q", "quit", "quit", 0),
)


class Bar(Pane, can_focus=False):
    FRAME = 2, 0


class StatusBar(Bar):
    def draw(self, width: int, height: int) -> Picture:
        run, player = self.run, self.session.player
        if self.session.launch.is_contest:
            return Picture("", [self._contest()])
        name, settings = self.model.name, self.model.settings
        iteration = run.frame.iteration
        speed = "full speed" if player.speed == FULL_SPEED else f"{player.speed:g}/s"
        state = Text(f"▶ {speed}", KEY) if player.playing else Text(f"paused, {speed}", MUTED)
        line = Text.assemble(
            ("wdnlab  " if width >= 100 else "", KEY),
            (left(name, name_width([name], width // 6)), "bold"),
            ("  seed ", MUTED),
            str(run.seed),
            ("  attempt ", MUTED),
            f"{run.attempt.number + 1}/{settings.attempts}",
            ("  iteration ", MUTED),
            (f"{iteration:{len(str(settings.iterations))}}", "bold"),
            f"/{settings.iterations}  ",
        )
        if (track := width - line.cell_len - 18) >= 6:
            done = round(track * iteration / settings.iterations)
            line.append("━" * done, KEY).append("─" * (track - done), MUTED)
        line.pad_right(width - line.cell_len - state.cell_len)
        return Picture("", [line + state])

    def _contest(self) -> Text:
        launch = self.session.launch
        who = (
            f"{left(launch.student, name_width([launch.student], 20))}  " if launch.student else ""
        )
        ranking = ranking_words(self.model, launch.is_an_assignment)
        return Text.assemble((who, KEY), "Contest. ", ranking, "  ", plain(self.model.name, "bold"))


class TabBar(Bar):
    def draw(self, width: int, height: int) -> Picture:
        line = Text()
        launch = self.session.launch
        for view, name in VIEWS.items():
            if launch.is_contest and view not in OPEN_IN_A_CONTEST:
                continue
            name = SHORT_NAMES.get(view, name) if width < 96 else name
            name = name if width > 75 or view == self.session.view else name[:2]
            tab = Text.assemble(
                (f" {KEYS_OF_VIEWS[view]} ", KEY), f"{name} " if width > 96 else name
            )
            tab.stylize(LIT if view == self.session.view else "")
            line += _clickable(tab, f"view('{view}')") + (" " if width > 110 else "")
        if launch.is_contest:
            return Picture("", [line])
        room = width - line.cell_len
        line.append(_summary(self.model, room).rjust(room), MUTED)
        return Picture("", [line])


def _summary(model: Model, room: int) -> str:
    """The settings; or, if they do not all fit, just the switches that are on."""
    settings = model.settings
    falls = "" if settings.final_inertia is None else f" → {settings.final_inertia:g}"
    said = [f"w {settings.inertia:g}{falls}", f"c1 {settings.cognitive:g}"]
    said += [f"c2 {settings.social:g}", f"{settings.particles} particles"]
    if model.pays_for_energy:
        said.append(f"weight {model.weight:g}")
    switches = [name.replace("_", " ") for name, value in vars(settings).items() if value is True]
    choices = " · ".join(said + switches), " · ".join(switches)
    return next((words for words in choices if len(words) <= room), "")


class TaskBar(Bar):
    def draw(self, width: int, height: int) -> Picture:
        return Picture("", [plain(fitting(width + 2, *task_lines(self.model)), "bold")])


class KeyBar(Bar):
    def draw(self, width: int, height: int) -> Picture:
        session = self.session
        if session.player.doing:
            return Picture("", [Text(f"Busy: {session.player.doing}. Esc stops.", LEADER)])
        if session.message:
            return Picture("", [plain(session.message, LEADER)])
        labels = {"play": "pause"} if session.player.playing else {}
        keys = (
            _clickable(Text.assemble((key, KEY), " ", labels.get(action, label)), action)
            for key, label, action, needs in KEYS
            if (key in "?q" if session.launch.is_contest else width >= needs)
        )
        return Picture("", [Text("  ").join(keys)])


def _clickable(text: Text, action: str) -> Text:
    text.stylize(Style.from_meta({"@click": f"app.{action}"}))
    return text
