"""Without the extra "web", the modules that import it cannot be searched for doctests."""

from importlib.util import find_spec

NEED_THE_EXTRA = [f"wdnlab/tui/web/{name}.py" for name in ("server", "visits")]
collect_ignore = [] if find_spec("textual_serve") else NEED_THE_EXTRA
