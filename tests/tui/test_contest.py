"""A contest gives the optimum away nowhere, and its board shows what visitors made by hand."""

import asyncio
import re
import string

import pytest
from tui_driver import driving
from web_driver import read_until, serving

from wdnlab import InputError, load_problem
from wdnlab.tui.app import Classroom
from wdnlab.tui.state.session import Launch, Session
from wdnlab.tui.web.visits import Entry, Register


def test_no_key_runs_a_search_or_shows_the_optimum():
    session = Session(Launch(load_problem("two-loop"), "two-loop", {}, is_contest=True), 0)
    with driving(Classroom(session)) as tui:
        for key in [*string.digits, *string.ascii_letters.replace("q", ""), "space", "escape"]:
            tui.press(key)
            assert session.shown.name == "your design" and len(tui.app.screen_stack) == 1
            assert "419,000" not in tui.screen and session.run.frame.iteration == 0
        assert "Your best feasible design: 4,150,000" in tui.press("6 left").screen


def test_the_help_has_no_swarm_and_only_the_keys_that_are_open():
    session = Session(Launch(load_problem("two-loop"), "two-loop", {}, is_contest=True), 0)
    with driving(Classroom(session), (80, 120)) as tui:
        for view in "62380":
            screen = tui.press(f"{view} question_mark").screen
            about, _, keys = screen.partition("Keys that work in every pane")
            assert "Help" in about and "swarm" not in screen and "press d" not in screen
            listed = [re.search(r"│  (\S.{9})", line)[1].strip() for line in keys.splitlines()[1:9]]
            assert listed == ["Enter", "t", "Esc", "?", "q", "2 3 6 8 0", "Tab", "↑ ↓"]
            assert "419,000" not in screen
            tui.press("escape")


def test_the_board_keeps_each_best_entry_and_the_earlier_of_two_leads():
    register = Register(" Delta", asks_names=True)
    with pytest.raises(InputError, match="class code"):
        register.join("one", "alpha")
    one, two, _ = (register.join(name, "DELTA") for name in ("one", "two", "three"))
    for ticket, cost in (one, 9), (two, 5), (one, 5), (two, 7):
        register.record(0, ticket, Entry(cost, cost))
    assert register.ranking(0) == [("two", (5, 5)), ("one", (5, 5))]
    assert register.waiting() == ["three"]


def test_a_visitor_joins_with_the_code_and_appears_on_the_board():
    pytest.importorskip("textual_serve", reason='the extra "web" is not installed')
    import aiohttp

    async def visit(link, board):
        async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as client:
            address = f"{link}/socket/0?width=100&height=30"
            with pytest.raises(aiohttp.WSServerHandshakeError):
                await client.ws_connect(address, origin=link)
            wrong = await client.post(f"{link}/join", data={"name": "<b>x", "code": "no"})
            assert wrong.status == 403
            await client.post(f"{link}/join", data={"name": "<b>x", "code": "delta"})
            async with client.ws_connect(address, origin=link) as channel:
                await read_until(channel, "By hand")
                await channel.send_json(["stdin", "\x1b[D"])
                await read_until(channel, "4,150,000")
            assert (await client.get(f"{link}/board/guess")).status == 404
            return await (await client.get(board)).text()

    with serving("two-loop", "--contest", "--class-code", "delta") as (process, link):
        board = next(line for line in process.stdout if "/board/" in line).split()[-1]
        page = asyncio.run(visit(link, board))
    assert "<td>&lt;b&gt;x</td><td>4,150,000</td>" in page
