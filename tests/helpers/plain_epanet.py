"""EPANET's toolkit with none of wdnlab's reading or solving: the judge in these tests."""

import ctypes
import tempfile
from contextlib import contextmanager
from pathlib import Path

from wdnlab.hydraulics.toolkit import library_path


class Plain:
    """`en.get("nodevalue", 1, 10)` calls EN_getnodevalue, and `en.do("openH")` calls EN_openH."""

    def __init__(self):
        self.library = ctypes.CDLL(str(library_path()))
        self.handle = ctypes.c_void_p()
        self.library.EN_createproject(ctypes.byref(self.handle))

    def do(self, name, *values):
        values = [ctypes.c_double(x) if isinstance(x, float) else x for x in values]
        code = getattr(self.library, f"EN_{name}")(self.handle, *values)
        assert code < 100, f"EN_{name} gave error {code}"

    def get(self, name, *values):
        result = ctypes.c_double() if name.endswith(("value", "option")) else ctypes.c_int()
        self.do(f"get{name}", *values, ctypes.byref(result))
        return result.value

    def time(self, name):
        """runH or nextH."""
        result = ctypes.c_long()
        self.do(name, ctypes.byref(result))
        return result.value

    def pressures_m(self):
        metres = 1 if self.get("flowunits") >= 5 else 0.3048
        junctions = range(1, self.get("count", 0) - self.get("count", 1) + 1)
        return [
            metres * (self.get("nodevalue", n, 10) - self.get("nodevalue", n, 0)) for n in junctions
        ]


@contextmanager
def opened(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plain.inp"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        en = Plain()
        en.do("open", bytes(path), bytes(path.with_suffix(".rpt")), b"")
        en.do("openH")
        en.do("initH", 10)
        yield en
        en.do("closeH")
        en.do("deleteproject")
