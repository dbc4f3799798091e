"""Runs wdnlab, and presses Ctrl+C at exact moments: python ctrl_c.py "MOMENT ..." COMMAND ...

The moment numpy is the import of that module. The moment a.b:f:2 is the second call of the function
f in the module a.b. With :caught after it, the KeyboardInterrupt is caught there, as a library
might do. With :changed, it becomes another error.
"""

import signal
import sys
from importlib import import_module
from itertools import count


def press():
    print("Pressed.", file=sys.stderr)
    signal.raise_signal(signal.SIGINT)


class PressOnImport:
    def __init__(self, name):
        self.name = name

    def find_spec(self, name, *_):
        if name == self.name:
            try:
                press()
            except KeyboardInterrupt:
                print("An import was broken.", file=sys.stderr)
                raise


def press_on_call(module, name, which, fate=""):
    real, calls = getattr(import_module(module), name), count(1)

    def pressing(*arguments, **named):
        try:
            if next(calls) == int(which):
                press()
        except KeyboardInterrupt:
            if fate == "changed":
                raise RuntimeError("A library's own error.") from None
            if fate != "caught":
                raise
        return real(*arguments, **named)

    setattr(import_module(module), name, pressing)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for moment in sys.argv.pop(1).split():
        if ":" in moment:
            press_on_call(*moment.split(":"))
        else:
            sys.meta_path.insert(0, PressOnImport(moment))
    from wdnlab.cli import main

    main()
