"""A killed worker, a full disk or a closed pipe; and what new pipes take from old ones."""

import os
import subprocess
import sys

import numpy as np
import pytest
from plain_epanet import opened
from pytest import approx

from wdnlab import InputError
from wdnlab.cli import run
from wdnlab.files.outputs.writing import Rows, table_file
from wdnlab.search.processes import Pool, as_finished

MAIN = """[JUNCTIONS]
Tap 42 1.2
[RESERVOIRS]
R 100
[PIPES]
{pipe} R Tap 1000 25 140
[TAGS]
LINK {pipe} hillside
[REACTIONS]
Wall {pipe} -0.7
[COORDINATES]
R 0 0
Tap 100 0
[VERTICES]
{pipe} 0 100
{pipe} 100 100
[OPTIONS]
Units LPS
"""


def saved(folder, option, pipe="P"):
    (folder / "a.inp").write_text(MAIN.format(pipe=pipe))
    (folder / "prices.csv").write_text("diameter_mm,cost_per_m\n32,2\n40,3\n")
    line = ["prove", f"{folder}/a.inp", f"--catalog={folder}/prices.csv", "--min-pressure=7"]
    assert run([*line, option, f"--out={folder}/b.inp"]) == 0
    text = (folder / "b.inp").read_text()
    rows = text.split("[VERTICES]")[1].split("[")[0].strip().splitlines()
    return text, [row.split()[:3] for row in rows]


@pytest.mark.parametrize(
    ("option", "new"), [("--split-pipes", "P-part"), ("--upgrade=duplicate", "P-duplicate")]
)
def test_a_new_pipe_keeps_the_tag_the_reaction_and_the_course(tmp_path, option, new):
    text, vertices = saved(tmp_path, option)
    assert f"LINK {new} hillside" in text
    with opened(text) as en:
        assert en.get("linkvalue", en.get("linkindex", new.encode()), 7) == approx(-0.7)
        share = en.get("linkvalue", 1, 1) / 1000
    if "duplicate" in option:
        assert [row[1:] for row in vertices if row[0] == new] == [["0", "100"], ["100", "100"]]
        return
    assert 1 / 3 < share < 2 / 3 and [row[0] for row in vertices] == ["P", new]
    joint = next(x for x in text.split("[COORDINATES]")[1].splitlines() if "joint" in x).split()
    assert np.array(joint[1:], dtype=float) == approx([300 * share - 100, 100])


@pytest.mark.parametrize("letters", [25, 40])
def test_a_shortened_id_gets_a_note(tmp_path, capsys, letters):
    saved(tmp_path, "--split-pipes", "P" * letters)
    said = capsys.readouterr().err
    assert f"new parts of pipe {'P' * letters} are shortened" in said
    assert (f"is {'P' * 31}." in said) == (letters > 31)


def test_a_killed_worker_gives_one_message():
    with pytest.raises(InputError, match="stopped from outside"), Pool(1) as pool:
        list(as_finished([pool.submit(os._exit, 9)]))


def test_a_workbook_needs_no_temporary_file(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    assert table_file(tmp_path / "bill.xlsx", Rows(["a"], [[1]])).startswith(b"PK")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such pipes")
@pytest.mark.parametrize("more", [[], ["--json"]])
def test_a_closed_pipe_is_not_status_1_and_the_design_is_saved(tmp_path, more):
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-c", "from wdnlab.cli import main; main()", "evaluate", "two-loop"]
    line += ["--out", str(tmp_path / "a.inp"), *more]
    done = subprocess.run(line, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 141 and (tmp_path / "a.inp").exists()
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr
