"""wdnlab tui --web"""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from ipaddress import ip_address
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wdnlab.cli.console import err, notice, out
from wdnlab.files.problem.load import bundled_problems
from wdnlab.model import InputError
from wdnlab.report.text import plain

if TYPE_CHECKING:
    from wdnlab.tui.opening import Opening
    from wdnlab.tui.web.server import Site

PANEL = "In a browser"
DEFAULTS: dict[str, Any] = {"host": "127.0.0.1", "port": 8000, "visitors": 30, "class_code": ""}


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    text = f"{text} By default, {DEFAULTS[name]}."
    return typer.Option(f"--{name}", metavar=metavar, help=text, rich_help_panel=PANEL, **limits)


Web = Annotated[
    bool, typer.Option("--web", help="Serve the TUI, and print its link.", rich_help_panel=PANEL)
]
Host = Annotated[str | None, _option("host", "ADDRESS", "Where to listen. 0.0.0.0 admits all.")]
Port = Annotated[int | None, _option("port", "N", "The port; 0 is any free one.", min=0, max=65535)]
Visitors = Annotated[int | None, _option("visitors", "N", "The maximum visitors at once.", min=1)]
CODE_HELP = "Visitors must type this word to join."
ClassCode = Annotated[
    str | None, typer.Option(metavar="WORD", help=CODE_HELP, rich_help_panel=PANEL)
]


def serve_class(
    source: str | None,
    prepare: Callable[[str], "Opening"],
    host: str,
    port: int,
    visitors: int,
    class_code: str,
) -> None:
    """Serve one problem; or with no source, a choice of the bundled ones."""
    if not find_spec("textual_serve"):
        raise InputError('--web needs the extra "web". In wdnlab\'s folder: pip install ".[web]"')
    from wdnlab.tui.web.address import listen
    from wdnlab.tui.web.server import Site, serve

    with listen(host, port) as listener:
        openings = _bundled(prepare) if source is None else [_tried(prepare(source))]
        address, port, *_ = listener.getsockname()
        site = Site(openings, visitors, class_code)
        serve(site, listener, partial(_announce, site, address, port))


def _tried(opening: "Opening") -> "Opening":
    """An error that would stop every visitor's session must stop the server instead."""
    from wdnlab.tui.state.session import Session

    Session(opening.launch, opening.seed)
    return opening


def _bundled(prepare: Callable[[str], "Opening"]) -> list["Opening"]:
    """The bundled problems that the options suit."""
    openings = []
    refusals = {}
    for name in sorted(bundled_problems(), key=lambda name: name != "network2"):
        try:
            with err.capture():  # or the same notes would be printed for each
                openings.append(_tried(prepare(name)))
        except InputError as error:
            refusals[name] = error
    if not openings:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        notice(f"Note: {name} is not available. {refusal}")
    return openings


def _announce(site: "Site", address: str, port: int) -> None:
    from wdnlab.tui.web.address import link

    out.print("Open", plain(link(address, port), "bold"), soft_wrap=True)
    if ip_address(address).is_loopback:
        out.print("Only this computer can open the link. For a class, add --host 0.0.0.0.")
    elif ip_address(address).is_unspecified:
        out.print("Any other name or address of this computer works too.")
    if site.register.code:
        out.print("Visitors must type the class code", plain(site.register.code, "bold"))
    else:
        out.print("There is no password. To set one, add --class-code WORD.")
    if site.register.asks_names:
        board = plain(f"{link(address, port)}/board/{site.board_key}", "bold")
        out.print("The live board, for the teacher only:", board, soft_wrap=True)
    out.print(f"Visitors: at most {site.most_visitors} at a time. Ctrl+C ends every session.")
