"""The package's shape: which layer may import which, and what a start loads."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import wdnlab

PACKAGE = Path(wdnlab.__file__).parent
DOCS = Path(__file__).parent.parent / "docs"
CORE = "economics", "objective", "pso"
LAYERS = (
    "interrupts model scripts hydraulics economics objective pso evaluation resilience "
    "heuristics files verification exchange search report coursework tui cli"
)
LIBRARIES = {  # and the only layers that may use each
    "typer": {"cli"},
    "textual": {"tui"},
    "rich": {"report", "coursework", "tui", "cli"},
    "ctypes": {"hydraulics", "files"},
    "wntr": {"exchange"},
}


def imports():
    """Each module's layer and path, with each name that it imports."""
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if layer not in ("__init__", "lessons") and isinstance(
                node, ast.Import | ast.ImportFrom
            ):
                for name in node.names:
                    yield layer, path, getattr(node, "module", name.name).split(".")


def test_imports_point_one_way():
    order = LAYERS.split()
    for layer, path, (package, *inner) in imports():
        assert layer in LIBRARIES.get(package, {layer}), path
        if package == "wdnlab":
            assert order.index(inner[0]) <= order.index(layer), path
            assert (layer, inner[0]) != ("tui", "coursework"), path


def test_the_reference_is_up_to_date():
    written = runpy.run_path(str(DOCS / "reference.py"))["reference"]()
    assert (DOCS / "reference.md").read_text("utf-8") == written, "run python docs/reference.py"


def test_the_code_beside_each_equation_is_the_code_that_runs():
    source = "".join((PACKAGE / f"{name}.py").read_text("utf-8") for name in CORE)
    quoted = re.findall(
        r"^\| [\d, ]+ \|[^|]*\| `(.*?)` \|", (DOCS / "method.md").read_text("utf-8"), re.M
    )
    assert len(quoted) > 10 and [code for code in quoted if code not in source] == []


def test_every_public_name_exists():
    assert all(callable(getattr(wdnlab, name)) for name in wdnlab.__all__)


@pytest.mark.parametrize("line", ["--help", "optimize network2 --method paper --attempts 1"])
def test_a_start_loads_nothing_heavy(line):
    script = f"from wdnlab.cli import run; run({line.split()}); import sys; print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    heavy = {b"wntr", b"pandas", b"scipy", b"matplotlib", b"highspy", b"moocore", b"textual"}
    assert not heavy & set(output.splitlines()[-1].split())
