"""The app: every key changes the session, and then the panes on show are drawn again from it.

Panes name the terminal's colours, and each of the two themes says what those look like.
"""

from random import randrange
from typing import Any, ClassVar

from rich.color import Color
from rich.terminal_theme import TerminalTheme
from textual.app import App
from textual.binding import Binding
from textual.events import Resize
from textual.geometry import Size
from textual.theme import Theme
from textual.timer import Timer

from wdnlab.heuristics import MODULES
from wdnlab.model import InputError
from wdnlab.report.explanations import greatest_loss
from wdnlab.tui import dialogs
from wdnlab.tui.arrangement import KEYS, arrange
from wdnlab.tui.panes import PANES
from wdnlab.tui.panes.pane import Pane
from wdnlab.tui.state.loss_question import loss_question
from wdnlab.tui.state.run import Phase
from wdnlab.tui.state.session import Element, Session
from wdnlab.tui.words import money

REST_S = 0.02  # between frames, so that keys are never kept waiting
NEWS_S = 0.3
# The page; the cursor's row; red, green, yellow, blue, magenta and cyan; the text; muted text.
DARK = "#0f1720 #2a3f57 #ff7b7b #6fdc8c #ffd166 #82aaff #e0a3ff #4fd6e8 #e3eaf2 #8797aa"
LIGHT = "#fcfcfa #d3e5f5 #c21f30 #13753a #9a5b00 #2450c8 #9227b5 #00708a #16202b #626e7c"


class Classroom(App[None]):
    CSS_PATH = "classroom.tcss"
    TITLE = "wdnlab"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    BINDINGS: ClassVar[list[Any]] = [
        Binding("n", "next", "Go to the next iteration"),
        Binding("b", "back", "Go back one iteration"),
        Binding("space", "play", "Play or pause"),
        Binding("plus,equals_sign", "speed(1)", "Play faster. Full speed plays every attempt"),
        Binding("minus", "speed(-1)", "Play slower"),
        Binding("g", "open('goto')", "Go to an iteration"),
        Binding(
            "i",
            "improvement",
            (
                "Go to the next better design. At the end of an attempt, go to the next design "
                "that is better than those of all the attempts so far"
            ),
        ),
        Binding("a", "attempt", "Go to the next attempt"),
        Binding("r", "restart(False)", "Restart with the same seed"),
        Binding("R", "restart(True)", "Restart with a new seed"),
        Binding("s", "slow", "Slow mode: n and b move by one phase of an iteration"),
        Binding("enter", "explain", "Explain the selected pipe or node"),
        Binding("p", "predict", "Predict a selected pipe's head loss, or else a particle's move"),
        Binding("c", "open('settings')", "Change the settings and run again"),
        Binding("d", "design", "Design by hand, starting from the design that is shown"),
        Binding("f", "follow", "Switch bars and map between selected particle and global best"),
        Binding("K", "reference", "Show or hide the known best cost, and the gap to it"),
        Binding("v", "rival", "Compare the swarm with the next rival method, in the plots"),
        Binding("x", "open('export')", "Show the command line, and export files"),
        Binding("t", "light", "Switch between the light and the dark theme"),
        Binding("escape", "escape", "Stop playing or searching. When paused, go back to view 1"),
        Binding("question_mark,f1", "open('help')", "Help"),
        Binding("q", "quit", "Quit"),
        Binding("ctrl+c", "quit", priority=True),
        *(Binding(key, f"view('{view}')") for view, key in KEYS.items()),
    ]

    def __init__(self, session: Session, theme: str = "dark") -> None:
        super().__init__()
        install_themes(self, theme)
        self.session = session
        self.panes: dict[str, Pane] = {}  # each is made when it is first shown
        self._alarm: Timer | None = None
        self._drawn_size = Size()
        self._drawn_view = "", False
        self._drawn_news = session.tradeoff.news

    def on_mount(self) -> None:
        self.set_interval(NEWS_S, self._read_news)
        self.advance()

    def on_unmount(self) -> None:
        self.session.tradeoff.stop()

    def on_resize(self, event: Resize) -> None:
        if event.size != self._drawn_size:
            self.call_later(self.redraw)

    def on_pane_changed(self) -> None:
        self.advance()

    @property
    def element(self) -> Element | None:
        """The pipe or node that is selected in the pane with the focus."""
        pane = self.screen_stack[0].focused
        return pane.element if isinstance(pane, Pane) else None

    async def run_action(self, *args: Any, **kwargs: Any) -> bool:
        if len(self.screen_stack) > 1:
            return await super().run_action(*args, **kwargs)
        self.session.message = ""
        handled = await super().run_action(*args, **kwargs)
        self.advance()
        return handled

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """In a contest, nothing may run that could find the optimum."""
        is_ours = any(action == each.action.partition("(")[0] for each in self.BINDINGS)
        if is_ours and not self.session.allows(action, parameters):
            self.session.message = (
                "In a contest you design by hand. Use the views 2, 3, 6, 8 and 0."
            )
            return False
        return True

    def advance(self) -> None:
        """Do a slice of whatever work is due, draw the result, and come back for the rest."""
        self.session.player.work()
        self.redraw()
        if self.session.take_fault():
            self.action_open("fault")
        if self.session.player.wait_s is not None:
            self.call_after_refresh(self._set_alarm)

    def redraw(self) -> None:
        places = arrange(self.session, self.size)
        screen = self.screen_stack[0]
        for name in [name for name in places if name not in self.panes]:
            self.panes[name] = PANES[name](self.session)
            screen.mount(self.panes[name])
        for name, pane in self.panes.items():
            pane.place(places.get(name))
        view = self.session.view, self.session.is_by_hand
        if self._drawn_view != view or not (screen.focused and screen.focused.display):
            screen.set_focus(self.panes[next(iter(places))], scroll_visible=False)
        self._drawn_view = view
        self._drawn_size = self.size

    def _set_alarm(self) -> None:
        if self._alarm:
            self._alarm.stop()
        self._alarm = self.set_timer(max(self.session.player.wait_s or 0, REST_S), self.advance)

    def _read_news(self) -> None:
        if self._drawn_news is not self.session.tradeoff.news and self.session.view == "tradeoff":
            self._drawn_news = self.session.tradeoff.news
            self.redraw()

    def action_next(self) -> None:
        self.session.do(self.session.run.forward(self.session.slow))

    async def action_back(self) -> None:
        self.session.do(self.session.run.back(self.session.slow))

    def action_improvement(self) -> None:
        self.session.do(self.session.run.next_improvement())

    def action_attempt(self) -> None:
        if self.session.run.on_last_attempt:
            self.session.message = (
                "This is the last attempt. Press r to restart, or R for a new seed."
            )
        self.session.do(self.session.run.next_attempt())

    def action_play(self) -> None:
        player = self.session.player
        if player.wait_s is None:
            self.session.watch_the_swarm()
            player.play(self.session.steps())
        else:
            player.stop()

    def action_speed(self, by: int) -> None:
        self.session.player.change_speed(by)

    def action_restart(self, new_seed: bool) -> None:
        seed = self.session.run.seed
        seed = (seed + randrange(1, 10_000)) % 10_000 if new_seed else seed
        self.session.restart(seed, self.session.changes)

    def action_slow(self) -> None:
        self.session.slow = not self.session.slow
        self.session.run.phase = Phase.UPDATE

    def action_follow(self) -> None:
        self.session.follows_particle = not self.session.follows_particle
        name = "selected particle" if self.session.follows_particle else "global best"
        self.session.message = f"The bars and the map now follow the {name}."

    def action_reference(self) -> None:
        session = self.session
        session.shows_reference = not session.shows_reference
        if not session.shows_reference:
            session.message = "The known best cost is hidden. Press K to show it."
        elif session.reference_cost:
            cost = money(session.reference_cost)
            session.message = f"The known best cost is {cost}. Press K to hide it."
        elif session.view != "landscape":  # that view marks its own best design
            session.message = (
                "No best cost is known for this problem and weight. Press 7 to search for it."
            )

    def action_rival(self) -> None:
        names = [*MODULES, None]  # after the last rival, there is none
        now = str(self.session.rival.method) if self.session.rival else ""
        method = names[names.index(now) + 1] if now in MODULES else names[0]
        self.session.rival = None
        self.session.show("plots")
        if method:
            self.session.player.add(self.session.race(method))

    def action_design(self) -> None:
        self.session.take_in_hand()

    def action_view(self, view: str) -> None:
        self.session.show(view)
        if view == "why":
            self.session.select_a_coordinate_that_moved()

    def action_explain(self) -> None:
        if self.element:
            self.action_open("explain", self.element)
        else:
            self.session.message = "Enter explains a pipe or a node. Select one in view 2 or 6."

    def action_escape(self) -> None:
        if self.session.player.wait_s is None:
            self.session.show("hand" if self.session.launch.is_contest else "swarm")
        self.session.player.stop()

    def action_light(self) -> None:
        self.theme = "wdnlab-light" if self.current_theme.dark else "wdnlab-dark"

    def action_predict(self) -> None:
        if self.element:
            self._predict_loss(self.element)
        elif self.session.next_move():
            self.session.run.phase = Phase.UPDATE
            self.action_open("predict")
        elif self.session.run.moment.after:
            self.session.message = (
                "Your pso_step does not follow Eq. 22, so a prediction cannot be checked."
            )
        else:
            self.session.message = "This attempt has no move left to predict. Press b to go back."

    def _predict_loss(self, element: Element) -> None:
        """For a node, the question is about the pipe that loses the most head on the way to it."""
        session = self.session
        link: int | None = element.number
        if element.kind == "node":
            link = greatest_loss(session.profile_to(element.number))
        if link is None:
            session.message = "No pipe loses head on the way to this node. Select another."
            return
        try:
            question = loss_question(session.model, session.shown.design, link)
        except InputError as error:
            session.message = str(error)
        else:
            self.action_open("predict_loss", question)

    def action_open(self, name: str, *subject: object) -> None:
        self.session.player.stop()
        dialog = dialogs.create(name, self.session, *subject)
        self.push_screen(dialog, lambda _: self.advance())


def install_themes(app: App, first: str) -> None:
    app.set_reactive(App.ansi_theme_dark, _install(app, "wdnlab-dark", DARK, dark=True))
    app.set_reactive(App.ansi_theme_light, _install(app, "wdnlab-light", LIGHT, dark=False))
    app.theme = f"wdnlab-{first}"


def _install(app: App, name: str, colours: str, dark: bool) -> TerminalTheme:
    page, row, red, green, yellow, blue, _, cyan, text, muted = codes = colours.split()
    accents = {"primary": cyan, "secondary": blue, "accent": yellow, "warning": yellow}
    app.register_theme(
        Theme(
            name,
            **accents,  # type: ignore[arg-type]
            error=red,
            success=green,
            foreground=text,
            background=page,
            surface=row,
            panel=muted,
            dark=dark,
        )
    )
    paper, *normal, grey = (Color.parse(code).get_truecolor() for code in codes)
    return TerminalTheme(paper, normal[-1], [*normal], [grey, *normal[1:]])
