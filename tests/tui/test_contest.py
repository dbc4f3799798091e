"""A contest gives the optimum away nowhere, and its board shows what visitors made by hand."""

import asyncio
import re
import string
from functools import partial

import pytest
from tui_driver import driving
from web_driver import read_until, serving

from wdnlab import InputError, load_problem
from wdnlab.files.entries import Entry, entries_text, read_entries
from wdnlab.tui.app import Classroom
from wdnlab.tui.opening import Opening
from wdnlab.tui.state.hand import Draft
from wdnlab.tui.state.session import Launch, Session
from wdnlab.tui.web.contest import Contest, Register, Task


@pytest.mark.slow
def test_no_key_runs_a_search_or_shows_the_optimum():
    session = Session(Launch(load_problem("two-loop"), "two-loop", {}, is_contest=True), 0)
    with driving(Classroom(session)) as tui:
        for key in [*string.digits, *string.ascii_letters.replace("q", ""), "space", "escape"]:
            tui.press(key)
            assert session.shown.name == "your design" and len(tui.app.screen_stack) == 1
            assert "419,000" not in tui.screen and session.run.frame.iteration == 0
        assert "Your best feasible design: 4,150,000" in tui.press("6 left").screen


@pytest.mark.slow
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


def contest_of(path=None):
    opening = Opening(Launch(load_problem("two-loop"), "two-loop", {}), 0, None, "dark")
    return Contest([Task("p", lambda: opening)], Register(" Delta", asks_names=True), path)


def enter(contest, ticket, cost, design="1, 2"):
    contest.record(contest.tasks[0], ticket, Draft(design, 0.0, (cost, cost)))


def board(contest):
    return [(entry.student, entry.total_cost) for entry in contest.ranked_entries()]


def test_the_board_keeps_each_best_entry_and_the_earlier_of_two_leads():
    contest = contest_of()
    with pytest.raises(InputError, match="class code"):
        contest.register.join("one", "alpha")
    one, two, _ = (contest.register.join(name, "DELTA") for name in ("one", "two", "three"))
    for ticket, cost in (one, 9), (two, 5), (one, 5), (two, 7):
        enter(contest, ticket, cost)
    assert board(contest) == [("two", 5), ("one", 5)] and contest.waiting() == ["three"]
    contest.is_closed = True
    enter(contest, one, 1)
    assert board(contest) == [("two", 5), ("one", 5)]


def test_a_name_is_taken_once_and_its_design_goes_to_nobody_else():
    contest = contest_of()
    join = partial(contest.register.join, code="delta")
    ann, slip = join("Zoë Lee"), join("Bob")
    with pytest.raises(InputError, match="is taken"):
        join(" zoe\u0308  LEE ")
    enter(contest, ann, 5, "3, 4")
    for ticket in ann, slip:
        contest.leave(ticket)
        assert not contest.register.admits(ticket)
    assert join("bob") and board(contest) == [("Zoë Lee", 5)]
    with pytest.raises(InputError, match="is taken"):
        join("Zoë Lee")
    contest.leave(join("Zoë Lee", old_ticket=ann))  # but her own browser may come back
    contest.register.free("Zoë Lee")
    assert join("zoë lee") and contest.resumed(contest.tasks[0], "zoë lee")[0].design == "3, 4"


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text + "2030-01-01T10:00:00,cut sho",
        lambda text: text.replace(", ", "|").replace(",", ";").replace("|", ", ").replace(".", ","),
    ],
)
def test_each_entry_is_in_the_file_at_once_and_a_restart_goes_on(tmp_path, saved):
    contest = contest_of(path := tmp_path / "results.csv")
    ticket = contest.register.join("=1+1", "delta")
    for count, cost in enumerate((9.5, 7.5), 1):
        enter(contest, ticket, cost)
        assert len(read_entries(path)) == count
    text = path.read_bytes().decode()
    assert ",'=1+1," in text and ticket not in text
    path.write_bytes(saved(text).encode())
    again = contest_of(path)
    assert board(again) == [("=1+1", 7.5)] and again.register.name(ticket) == "=1+1"
    enter(again, ticket, 6.5)
    assert [entry.total_cost for entry in read_entries(path)] == [9.5, 7.5, 6.5]


def test_entries_wait_while_the_file_cannot_be_written(tmp_path):
    contest = contest_of(path := tmp_path / "results.csv")
    ticket = contest.register.join("one", "delta")
    path.rename(away := tmp_path / "away.csv")
    path.mkdir()
    enter(contest, ticket, 9)
    assert not contest.write()
    path.rmdir()
    away.rename(path)
    assert contest.write() and len(read_entries(path)) == 1
    older = path.read_bytes()
    enter(contest, ticket, 8)
    path.write_bytes(older.replace(b",", b";"))  # a spreadsheet saves the copy that it had open
    enter(contest, ticket, 7)
    assert [entry.total_cost for entry in read_entries(path)] == [9, 8, 7]


def test_a_file_that_is_not_this_contests_is_left_alone(tmp_path):
    (path := tmp_path / "marks.csv").write_text("id,mark\ns1,50\n")
    with pytest.raises(InputError, match="not the results of a contest"):
        contest_of(path)
    assert path.read_text() == "id,mark\ns1,50\n"
    path.write_text(entries_text([Entry("t", "a", 1, 1, 0, "1", "other", "b")]), "utf-8")
    with pytest.raises(InputError, match="another problem"):
        contest_of(path)


@pytest.mark.parametrize(
    ("name", "options", "keys"),
    [
        ("network2", {"weight": 0.7}, "left end left"),
        ("hilltown", {"upgrade": "replace,duplicate", "days": 0}, "down right right"),
        ("two-loop", {"group": "pipes=1,2;same_size", "units": "us"}, "left end left"),
    ],
)
def test_a_design_comes_back_as_it_was(name, options, keys):
    launch, drafts = Launch(load_problem(name, **options), name, {}, is_contest=True), []
    session = Session(launch, 0)
    session.hand.tell = drafts.append
    with driving(Classroom(session)) as tui:
        ranked = "0.7 × pipe cost + 0.3 × energy" if "weight" in options else "total cost."
        assert f"Ranked by {ranked}" in tui.press(keys).screen
    again = Session(launch._replace(drafts=drafts[-1:]), 0).hand.design
    assert again.position.tolist() == session.hand.design.position.tolist()
    assert again.feasible and again.position.tolist() != session.hand.start.position.tolist()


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
    assert ">&lt;b&gt;x</td><td>4,150,000</td>" in page


@pytest.mark.parametrize("row", ["Total,,9,9,0,,,", "t,Ana,nan,9,0,100,p,b", "t,,9,9,0,100,p,b"])
def test_a_row_that_is_no_entry_is_refused(tmp_path, row):
    (path := tmp_path / "results.csv").write_text(f"{entries_text([])}{row}\n")
    with pytest.raises(InputError, match="line 2 is not a whole entry"):
        read_entries(path)
