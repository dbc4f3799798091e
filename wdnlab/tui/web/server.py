"""The web server: its pages, who may see each, and how many visits it allows."""

import asyncio
import logging
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from secrets import token_urlsafe

from aiohttp import web
from aiohttp.typedefs import Handler
from textual_serve.server import Server

from wdnlab.files.entries import entries_text
from wdnlab.interrupts import handled_by
from wdnlab.model import InputError
from wdnlab.report.rendering import parts
from wdnlab.tui.opening import Opening
from wdnlab.tui.web.addresses import is_loopback, is_same_origin, names_loopback
from wdnlab.tui.web.board import board_tables
from wdnlab.tui.web.contest import LONGEST_NAME, Contest, Task
from wdnlab.tui.web.visits import Visit, screen_size

OWN_FILES = Path(__file__).with_name("static")
PAGES = parts("web.html")
POLICY = (  # the browser loads nothing from elsewhere, and no other site may frame the page
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'"
)
TICKET = "wdnlab-ticket"  # a cookie
TICKET_LIFE_S = 7 * 24 * 3600  # so that it outlives a browser that is closed
HEARTBEAT_S = 20  # a visitor who then gives no answer in half as long has left
MAX_MESSAGE_BYTES = 65_536


class Site:
    def __init__(self, contest: Contest, most_visitors: int) -> None:
        """Outside a contest, `contest` only lists the problems, and knows who has joined."""
        self.contest = contest
        self.register = contest.register
        self.most_visitors = most_visitors
        self.theme = contest.tasks[0].opening().theme
        self.board_key = token_urlsafe(9)
        self.visits: dict[
            asyncio.Task[None], tuple[str, web.WebSocketResponse]
        ] = {}  # with tickets
        self.textual = Server("")  # for its terminal emulator and its downloads

    def application(self, address: str) -> web.Application:
        """The routes, with the guards for the address that they are served on."""
        app = web.Application(middlewares=[_only_by_loopback_name] if is_loopback(address) else [])
        app.router.add_get("/", self._front)
        app.router.add_post("/join", self._join)
        app.router.add_post("/leave", self._leave)
        app.router.add_get(f"/board/{self.board_key}", self._board)
        app.router.add_post(f"/board/{self.board_key}", self._command)
        app.router.add_get(f"/board/{self.board_key}/results.csv", self._results)
        app.router.add_get("/full", self._full)
        app.router.add_get(r"/run/{number:\d{1,4}}", self._tui)
        app.router.add_get(r"/socket/{number:\d{1,4}}", self._socket)
        app.router.add_get("/download/{key}", self.textual.handle_download)
        app.router.add_static("/static", self.textual.statics_path)
        app.router.add_static("/wdnlab", OWN_FILES)
        app.on_shutdown.append(self._end_visits)
        return app

    def _tasks_of(self, ticket: str) -> dict[int, Task]:
        """By their numbers. In an assignment, a member has only their own."""
        name = self.register.name(ticket)
        return {at: task for at, task in enumerate(self.contest.tasks) if task.owner in ("", name)}

    def _other_page(self, ticket: str) -> web.Response | None:
        """The page for a visitor who may not open the TUI now."""
        if self.contest.is_closed:
            return _html(PAGES.closed(self.theme, self.register.name(ticket)))
        if not self.register.admits(ticket):
            return _html(PAGES.join(self.register, LONGEST_NAME, self.theme))
        return None

    def _terminal(self, ticket: str, number: int) -> web.Response:
        try:
            opening = self.contest.tasks[number].opening()
        except InputError as error:  # the lecturer's copy of this student's problem has gone
            logging.getLogger(__name__).error("A student's problem cannot be opened. %s", error)
            raise web.HTTPNotFound(
                text="Your problem cannot be opened. Ask your lecturer."
            ) from None
        return _html(PAGES.terminal(opening, number, self.register.name(ticket)))

    async def _front(self, request: web.Request) -> web.Response:
        if (page := self._other_page(ticket := _ticket(request))) is not None:
            return page
        tasks = self._tasks_of(ticket)
        if len(tasks) == 1:
            return self._terminal(ticket, *tasks)
        return _html(PAGES.choice([task.opening() for task in tasks.values()]))

    async def _join(self, request: web.Request) -> web.Response:
        form = await request.post()
        if self.register.name(_ticket(request)) is not None or self.contest.is_closed:
            return _see("/")  # a form that is sent twice must not take a second name
        try:
            name, code = str(form.get("name", "")), str(form.get("code", ""))
            ticket = self.register.join(name, code, _ticket(request))
        except InputError as refusal:
            return _html(PAGES.join(self.register, LONGEST_NAME, self.theme, str(refusal)), 403)
        response = _see("/")
        response.set_cookie(TICKET, ticket, httponly=True, samesite="Lax", max_age=TICKET_LIFE_S)
        return response

    async def _leave(self, request: web.Request) -> web.Response:
        self.contest.leave(_ticket(request))
        await self._send_away()
        return _see("/")

    async def _board(self, request: web.Request) -> web.Response:
        is_kept = self.contest.write()
        page = PAGES.board(
            self.contest, board_tables(self.contest), self.theme, request.path, is_kept
        )
        return _html(page)

    async def _command(self, request: web.Request) -> web.Response:
        """The buttons of the board."""
        form = await request.post()
        if "closed" in form:
            self.contest.is_closed = form["closed"] == "yes"
        if "free" in form:
            self.register.free(str(form["free"]))
        await self._send_away()
        return _see(request.path)

    async def _send_away(self) -> None:
        """End the visits of those who may no longer design. Their browsers show the first page."""
        for visit, (ticket, channel) in list(self.visits.items()):
            if self._other_page(ticket) is not None:
                with suppress(ConnectionError):
                    await channel.send_json(["open_url", {"url": "/", "new_tab": False}])
                visit.cancel()

    async def _results(self, request: web.Request) -> web.Response:
        text = entries_text(self.contest.ranked_entries()).encode(errors="replace")
        headers = {"Content-Disposition": "attachment; filename=results.csv"}
        return web.Response(body=text, content_type="text/csv", headers=headers)

    async def _full(self, request: web.Request) -> web.Response:
        return _html(PAGES.full(self.most_visitors, self.theme), status=503)

    async def _tui(self, request: web.Request) -> web.Response:
        if self._other_page(ticket := _ticket(request)) is not None:
            return _see("/")
        return self._terminal(ticket, self._number(request))

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        """Places are counted here and not at the page, so that a reload finds its own one free."""
        if not is_same_origin(request.headers.get("Origin", ""), request.host):
            raise web.HTTPForbidden(text="Only this server's own page may connect.")
        if self._other_page(ticket := _ticket(request)) is not None:
            raise web.HTTPForbidden(text="Join the class on the first page.")
        task = self.contest.tasks[self._number(request)]
        size = screen_size(request.query.get("width"), request.query.get("height"))
        channel = web.WebSocketResponse(heartbeat=HEARTBEAT_S, max_msg_size=MAX_MESSAGE_BYTES)
        await channel.prepare(request)
        if len(self.visits) >= self.most_visitors:
            await channel.send_json(["open_url", {"url": "/full", "new_tab": False}])
            return channel
        record = partial(self.contest.record, task, ticket)
        visit = Visit(channel, self.textual.download_manager, record)
        running = asyncio.create_task(visit.attend(self._opening(task, ticket), size))
        self.visits[running] = ticket, channel
        running.add_done_callback(self.visits.pop)
        await asyncio.wait([running])
        return channel

    def _opening(self, task: Task, ticket: str) -> Opening:
        """With the member's name, and the designs of their earlier visits."""
        opening, name = task.opening(), self.register.name(ticket) or ""
        launch = opening.launch._replace(student=name, drafts=self.contest.resumed(task, name))
        return opening._replace(launch=launch)

    def _number(self, request: web.Request) -> int:
        number = int(request.match_info["number"])
        if number not in self._tasks_of(_ticket(request)):
            raise web.HTTPNotFound
        return number

    async def _end_visits(self, app: web.Application) -> None:
        for visit in self.visits:
            visit.cancel()
        await asyncio.gather(*self.visits, return_exceptions=True)


def serve(site: Site, listener: socket.socket, announce: Callable[[], None]) -> None:
    """Serve until Ctrl+C or a request to end."""
    logging.getLogger("textual-serve").disabled = True  # it takes an early leaver for a failure
    with suppress(KeyboardInterrupt), handled_by(signal.default_int_handler):  # as asyncio expects
        asyncio.run(_serve(site, listener, announce))


async def _serve(site: Site, listener: socket.socket, announce: Callable[[], None]) -> None:
    stop = asyncio.Event()
    with suppress(NotImplementedError):  # Windows has only Ctrl+C, which cancels this task
        for number in signal.SIGINT, signal.SIGTERM:
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    runner = web.AppRunner(site.application(listener.getsockname()[0]), shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        announce()
        await stop.wait()
    finally:
        await runner.cleanup()


@web.middleware
async def _only_by_loopback_name(request: web.Request, handler: Handler) -> web.StreamResponse:
    if not names_loopback(request.host):
        raise web.HTTPForbidden(text="Open this server as localhost, or by its IP address.")
    return await handler(request)


def _ticket(request: web.Request) -> str:
    return request.cookies.get(TICKET, "")


def _see(path: str) -> web.Response:
    return web.Response(status=303, headers={"Location": path})


def _html(page: str, status: int = 200) -> web.Response:
    headers = {"Content-Security-Policy": POLICY}
    return web.Response(text=page, status=status, content_type="text/html", headers=headers)
