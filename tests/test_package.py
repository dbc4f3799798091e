"""The package's shape: which layer may import which, and what a start loads."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import wdnlab
from wdnlab.features import FEATURES
from wdnlab.model import Model
from wdnlab.search.abilities import ABILITIES

PACKAGE = Path(wdnlab.__file__).parent
DOCS = Path(__file__).parent.parent / "docs"
CORE = "economics", "objective", "pso"
LAYERS = """
interrupts basics settings space economics objective pso loop model demand scripts hydraulics
evaluation resilience heuristics files verification search compat problem features loading api
study_runs exchange report course coursework tui cli
"""
SHOWN_IN_A_NOTEBOOK = {("basics", "report"), ("api", "report")}  # imported only when it is needed
LIBRARIES = {  # and the only layers that may use each
    "typer": {"cli"},
    "textual": {"tui"},
    "rich": {"report", "coursework", "tui", "cli"},
    "ctypes": {"hydraulics", "files", "features", "course"},
    "wntr": {"exchange"},
}


def imports():
    """Each module's layer and path, with each name that it imports."""
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        tree = ast.parse(path.read_text("utf-8"))
        tree.body = [x for x in tree.body if not ast.unparse(x).startswith("if TYPE_CHECKING")]
        for node in ast.walk(tree):
            if layer not in ("__init__", "lessons") and isinstance(
                node, ast.Import | ast.ImportFrom
            ):
                for name in node.names:
                    module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    yield layer, path, f"{module}{name.name}".split(".")


def test_imports_point_one_way():
    order = LAYERS.split()
    for layer, path, (package, *inner) in imports():
        assert layer in LIBRARIES.get(package, {layer}), path
        if package == "wdnlab" and (layer, *inner[:1]) not in SHOWN_IN_A_NOTEBOOK:
            assert order.index(inner[0]) <= order.index(layer), path
            assert (layer, inner[0]) != ("tui", "coursework"), path


@pytest.mark.parametrize("layer", ["search", "evaluation", "hydraulics", "model"])
def test_the_middle_of_the_package_never_sees_a_problem(layer):
    """Not by an import, nor by an annotation, nor by way of a design."""
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Name | ast.Attribute | ast.alias | ast.arg):
                names = {getattr(node, field, "") for field in ("id", "attr", "name", "arg")}
                is_released_field = isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
                assert is_released_field or not names & {"Problem", "problem"}, path


def test_no_field_of_the_model_is_named_after_a_feature():
    words = {word.removesuffix("s") for name in FEATURES for word in name.split("_")}
    fields = {word.removesuffix("s") for name in Model.__annotations__ for word in name.split("_")}
    assert len(words) > 10 and not words & fields


def test_the_loop_needs_only_numpy():
    script = "import sys, wdnlab.loop; print(*sys.modules)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    own = {name for name in output.decode().split() if name.startswith("wdnlab.")}
    assert {name.removeprefix("wdnlab.") for name in own} <= set(LAYERS.split()[:8])


def test_the_papers_method_runs_the_loop_that_students_read(monkeypatch):
    """If that loop is made to end after two iterations, so does each attempt."""
    monkeypatch.setattr("wdnlab.loop.is_finished", lambda swarm, _: swarm.iteration >= 2)
    problem = wdnlab.with_settings(wdnlab.load_problem("network2"), attempts=5, particles=10)
    assert wdnlab.optimize(problem, "paper").evaluations == 5 * 10 * 3


def test_the_manual_prints_the_table_of_methods():
    manual = (DOCS / "algorithms.md").read_text("utf-8")
    table = manual.partition("| Refuses |\n|---|---|---|---|---|\n")[2].partition("\n\n")[0]
    for row, each in zip(table.splitlines(), ABILITIES, strict=True):
        refuses = "; ".join(f"a {one} with a limit on {other}s" for one, other in each.refuses)
        cells = each.method, ", ".join(each.decides), each.gives, each.needs, refuses
        assert row == f"| {' | '.join(cells)} |"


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
