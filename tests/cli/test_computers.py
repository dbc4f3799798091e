"""Full disks, odd consoles, other locales and other machines: no traceback, and nothing lost."""

import codecs
import ctypes
import json
import locale
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest
from pytest import approx

from wdnlab import InputError, evaluate, load_problem, optimize, prove
from wdnlab.cli import results, run
from wdnlab.hydraulics import toolkit
from wdnlab.search import processes

COMMAND = sys.executable, "-c", "from wdnlab.cli import main; main()"
posix = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's devices or signals")


def test_a_path_that_cannot_be_written_is_refused_before_the_search(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("wdnlab.search.pipeline.search", None)
    assert run(["optimize", "two-loop", "--out", str(tmp_path / ("x" * 300))]) == 2
    assert "Cannot write" in capsys.readouterr().err


def test_a_file_that_fails_after_the_search_costs_nothing_else(tmp_path, capsys, monkeypatch):
    def full_for_inp(path, data, inputs):
        if path.suffix == ".inp":
            raise InputError("No space left.")
        path.write_text(data, "utf-8")

    monkeypatch.setattr(results, "write_atomic", full_for_inp)
    files = "--out", str(tmp_path / "a.inp"), "--bill", str(tmp_path / "a.csv")
    assert run(["prove", "two-loop", "--json", *files]) == 2
    out, err = capsys.readouterr()
    assert json.loads(out)["total_cost"] == 419_000 and "No space left." in err
    assert "419000" in (tmp_path / "a.csv").read_text("utf-8")


@posix
@pytest.mark.parametrize("form", [["--json"], []])
def test_a_full_standard_output_gets_a_message_and_the_file_is_saved(form, tmp_path):
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, "evaluate", "two-loop", "--out", tmp_path / "a.inp", *form]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "No space" in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "a.inp").exists()


def test_no_temporary_folder_gets_a_message(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert run(["evaluate", "two-loop"]) == 2
    assert "Set TMPDIR" in capsys.readouterr().err


@pytest.mark.slow
def test_a_cp1252_pipe_gets_no_question_marks():
    command = [*COMMAND, "pareto", "grande-setor"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert b"lowest total cost" in done.stdout and b"?" not in done.stdout
    assert b"\\u" not in done.stdout


def test_epanets_own_printing_stays_out_of_the_json():
    path = Path(__file__).parents[1] / "data" / "fault-cases" / "quality_age_json.inp"
    done = subprocess.run(
        [*COMMAND, "evaluate", path, "--hour", "2", "--json"], capture_output=True
    )
    assert json.loads(done.stdout)["pressure_m"]["J1"] == approx(47.695, abs=0.01)


@posix
def test_ctrl_c_in_a_study_gives_no_traceback(tmp_path):
    command = [*COMMAND, "study", "hanoi", "--seeds", "500", "--workers", "2"]
    study = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    )
    children = Path(f"/proc/{study.pid}/task/{study.pid}/children")
    while study.poll() is None and len(children.read_text().split()) < 2:
        pass  # until the first worker is starting, which is the worst moment
    os.killpg(study.pid, signal.SIGINT)
    _, err = study.communicate(timeout=60)
    assert b"Traceback" not in err and study.returncode in (0, 130)


def test_a_decimal_comma_locale_changes_nothing(tmp_path, monkeypatch):
    if shutil.which("localedef"):
        subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"])
        monkeypatch.setenv("LOCPATH", str(tmp_path))
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("this machine has no German locale")
    try:
        problem = load_problem("hilltown")
        found = evaluate(problem, problem.own_diameter_m)
        assert locale.localeconv()["decimal_point"] == ","
    finally:
        locale.setlocale(locale.LC_NUMERIC, "C")
    assert (
        found.pressure_m == evaluate(load_problem("hilltown"), found.diameter_m).pressure_m
    ).all()


@pytest.mark.slow
def test_at_a_weight_of_0_no_design_with_the_same_head_has_cheaper_pipes():
    found = optimize(load_problem("grande-setor", weight=0)).best
    cheapest = prove(load_problem("grande-setor", head=float(found.head_m))).best
    assert found.pipe_cost == approx(cheapest.pipe_cost)


@pytest.mark.parametrize("package", toolkit.SHIPPED_LIBRARIES)
def test_each_library_is_where_we_look_for_it(package):
    if not (found := find_spec(package)):
        pytest.skip(f"{package} is not installed")
    folder, files = toolkit.SHIPPED_LIBRARIES[package]
    assert all((Path(found.origin).parent / folder / name).is_file() for name in files.values())


def test_a_machine_without_a_library_is_told_how_to_name_one(monkeypatch, tmp_path):
    monkeypatch.delenv(toolkit.LIBRARY_VARIABLE, raising=False)
    monkeypatch.setattr("platform.machine", lambda: "riscv64")
    with pytest.raises(InputError, match=toolkit.LIBRARY_VARIABLE):
        toolkit.library_path()
    monkeypatch.setenv(toolkit.LIBRARY_VARIABLE, str(tmp_path / "own.so"))
    assert toolkit.library_path() == tmp_path / "own.so"


@pytest.mark.parametrize(("system", "workers"), [("win32", 61), ("linux", 128)])
def test_a_pool_on_windows_has_at_most_61_workers(system, workers, monkeypatch):
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(processes, "cores", lambda: 128)
    with processes.Pool() as pool:
        assert pool._max_workers == workers


def test_a_file_that_excel_has_open_is_refused_before_the_search(tmp_path, capsys, monkeypatch):
    def open_as_on_windows(path, *arguments, **named):
        if path.name == "bill.xlsx":
            raise PermissionError(13, "Permission denied")
        return real(path, *arguments, **named)

    (tmp_path / "bill.xlsx").touch()
    real = Path.open
    monkeypatch.setattr(Path, "open", open_as_on_windows)
    monkeypatch.setattr("wdnlab.search.pipeline.search", None)
    assert run(["optimize", "two-loop", "--bill", str(tmp_path / "bill.xlsx")]) == 2
    assert "Close it there" in capsys.readouterr().err


@pytest.fixture
def windows(monkeypatch):
    """Gives EPANET's paths the rules of a Western Windows, where a folder has this short name."""

    def code_page(name):
        return codecs.lookup("cp1252") if name == "mbcs" else None

    def with_short_name(name):
        kernel = SimpleNamespace(GetShortPathNameW=lambda _, out, __: setattr(out, "value", name))
        monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)

    monkeypatch.setattr(toolkit, "sys", SimpleNamespace(platform="win32"))
    codecs.register(code_page)
    yield with_short_name
    codecs.unregister(code_page)


@posix
@pytest.mark.parametrize("user", ["水道", "x" * 250], ids=["other letters", "long"])
def test_on_windows_epanet_gets_a_path_that_it_can_open(user, windows):
    windows("/USER~1")
    assert toolkit._c_path(Path("/José/network.inp")) == b"/Jos\xe9/network.inp"
    assert toolkit._c_path(Path("/", user, "network.inp")) == b"/USER~1/network.inp"
    windows("")
    with pytest.raises(InputError, match="Set TEMP"):
        toolkit._c_path(Path("/", user, "network.inp"))


@posix
def test_a_background_process_ends_with_a_parent_that_is_killed():
    program = """
import os, signal, time
from wdnlab.search.processes import in_background

def silent():
    yield os.environ["TMPDIR"]
    time.sleep(100)

def tell(folder):
    print(folder, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)

in_background(silent, (), tell)
time.sleep(100)
"""
    parent = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    folder = Path(parent.stdout.strip())
    assert parent.returncode == -signal.SIGKILL and folder.is_absolute()
    for _ in range(300):
        if folder.exists():
            time.sleep(0.1)
    assert not folder.exists()
