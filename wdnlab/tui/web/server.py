"""The web server: where it listens, the requests that it trusts, and how many visits it allows."""

import asyncio
import errno
import logging
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from ipaddress import ip_address
from pathlib import Path
from secrets import token_urlsafe
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler
from textual_serve.server import Server

from wdnlab.interrupts import handled_by
from wdnlab.model import InputError
from wdnlab.report.rendering import parts
from wdnlab.tui.opening import Opening
from wdnlab.tui.web.visits import LONGEST_NAME, Register, Visit, screen_size

OWN_FILES = Path(__file__).with_name("static")
PAGES = parts("web.html")
POLICY = (  # the browser loads nothing from elsewhere, and no other site may frame the page
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "frame-ancestors 'none'"
)
TICKET = "wdnlab-ticket"  # a cookie
HEARTBEAT_S = 20  # a visitor who then gives no answer in half as long has left
MAX_MESSAGE_BYTES = 65_536


class Site:
    def __init__(self, openings: list[Opening], most_visitors: int, class_code: str = "") -> None:
        self.openings = openings
        self.most_visitors = most_visitors
        self.register = Register(class_code, asks_names=openings[0].launch.is_contest)
        self.board_key = token_urlsafe(9)
        self.visits: set[asyncio.Task[None]] = set()
        self.textual = Server("")  # for its terminal emulator and its downloads

    def application(self, address: str) -> web.Application:
        """The routes, with the guards for the address that they are served on."""
        app = web.Application(middlewares=[_only_by_loopback_name] if is_loopback(address) else [])
        app.router.add_get("/", self._front)
        app.router.add_post("/join", self._join)
        app.router.add_get(f"/board/{self.board_key}", self._board)
        app.router.add_get("/full", self._full)
        app.router.add_get(r"/run/{number:\d{1,3}}", self._tui)
        app.router.add_get(r"/socket/{number:\d{1,3}}", self._socket)
        app.router.add_get("/download/{key}", self.textual.handle_download)
        app.router.add_static("/static", self.textual.statics_path)
        app.router.add_static("/wdnlab", OWN_FILES)
        app.on_shutdown.append(self._end_visits)
        return app

    async def _front(self, request: web.Request) -> web.Response:
        first, *others = self.openings
        if not self.register.admits(_ticket(request)):
            return _html(PAGES.join(self.register, LONGEST_NAME, first.theme))
        return _html(PAGES.choice(self.openings) if others else PAGES.terminal(first, 0))

    async def _join(self, request: web.Request) -> web.Response:
        form = await request.post()
        try:
            ticket = self.register.join(str(form.get("name", "")), str(form.get("code", "")))
        except InputError as refusal:
            page = PAGES.join(self.register, LONGEST_NAME, self.openings[0].theme, str(refusal))
            return _html(page, status=403)
        response = web.Response(status=303, headers={"Location": "/"})
        response.set_cookie(TICKET, ticket, httponly=True, samesite="Lax")
        return response

    async def _board(self, request: web.Request) -> web.Response:
        return _html(PAGES.board(self.register, self.openings))

    async def _full(self, request: web.Request) -> web.Response:
        return _html(PAGES.full(self.most_visitors, self.openings[0].theme), status=503)

    async def _tui(self, request: web.Request) -> web.Response:
        number = self._number(request)
        if not self.register.admits(_ticket(request)):
            raise web.HTTPSeeOther("/")
        return _html(PAGES.terminal(self.openings[number], number))

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        """Places are counted here and not at the page, so that a reload finds its own one free."""
        if not is_same_origin(request.headers.get("Origin", ""), request.host):
            raise web.HTTPForbidden(text="Only this server's own page may connect.")
        if not self.register.admits(ticket := _ticket(request)):
            raise web.HTTPForbidden(text="Join the class on the first page.")
        opening = self.openings[number := self._number(request)]
        size = screen_size(request.query.get("width"), request.query.get("height"))
        channel = web.WebSocketResponse(heartbeat=HEARTBEAT_S, max_msg_size=MAX_MESSAGE_BYTES)
        await channel.prepare(request)
        if len(self.visits) >= self.most_visitors:
            await channel.send_json(["open_url", {"url": "/full", "new_tab": False}])
            return channel
        visit = Visit(
            channel, self.textual.download_manager, partial(self.register.record, number, ticket)
        )
        task = asyncio.create_task(visit.attend(opening, size))
        self.visits.add(task)
        task.add_done_callback(self.visits.discard)
        await asyncio.wait([task])
        return channel

    def _number(self, request: web.Request) -> int:
        number = int(request.match_info["number"])
        if number >= len(self.openings):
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


def _html(page: str, status: int = 200) -> web.Response:
    headers = {"Content-Security-Policy": POLICY}
    return web.Response(text=page, status=status, content_type="text/html", headers=headers)


def listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        raise InputError(f"--host {host!r} is not an address. Try 127.0.0.1 or 0.0.0.0.") from None
    family, *_, address = min(found, key=lambda each: each[0])  # IPv4, if the name has both
    try:
        return socket.create_server(address[:2], family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from None
        reason = os.strerror(error.errno or 0)
        cure = "Choose another --host or --port."
        raise InputError(f"Cannot listen on {host}, port {port}: {reason}. {cure}") from None


def link(address: str, port: int) -> str:
    """Where the server listens on every address, the link has this computer's name.

    >>> link("::1", 8000)
    'http://[::1]:8000'
    """
    name = socket.gethostname() if ip_address(address).is_unspecified else address
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"


def is_loopback(name: str) -> bool:
    try:
        return ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def names_loopback(host_header: str) -> bool:
    """A site that points its own name at 127.0.0.1 (DNS rebinding) still sends that name.

    >>> names_loopback("[::1]:8000"), names_loopback("localhost.example:8000")
    (True, False)
    """
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False


def is_same_origin(origin_header: str, host_header: str) -> bool:
    """Whether the page that asks is one of ours. Behind a proxy, it may have come by HTTPS."""
    return origin_header.lower() in (
        f"{kind}://{host_header.lower()}" for kind in ("http", "https")
    )
