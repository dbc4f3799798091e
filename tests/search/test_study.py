"""Studies: their rows, their independence of workers, and resuming."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

from wdnlab import load_problem, optimize, study, with_settings
from wdnlab.cli import run
from wdnlab.cli import study as command

QUICK = ["study", "network2", "--attempts", "1", "--iterations", "10", "--json"]
GRID = [*QUICK, "--vary", "inertia=0.5,0.9", "--vary", "least-head=false,true"]


@pytest.fixture
def threads(monkeypatch):
    monkeypatch.setattr(command, "Pool", lambda workers: ThreadPoolExecutor(1))


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_each_run_is_that_of_optimize():
    problem = with_settings(load_problem("network2"), attempts=1)
    runs = study(problem, [4, 5], {"inertia": [0.9, 0.4]}, ThreadPoolExecutor(2))
    assert [(*one.setting, one.seed) for one in runs] == [(0.9, 4), (0.9, 5), (0.4, 4), (0.4, 5)]
    alone = optimize(with_settings(problem, inertia=0.4), "paper", 5)
    assert runs[-1].cost == approx(alone.best.total_cost, abs=0.005)
    assert runs[-1].evaluations == 35 * 46


def test_the_results_do_not_depend_on_the_workers(tmp_path):
    for workers in "1", "3":
        path = str(tmp_path / workers)
        assert run([*GRID, "--seeds", "4", "--workers", workers, "--csv", path]) == 0
    assert len(rows_of(tmp_path / "1")) == 16
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()


def test_the_rates_count_the_rows_near_the_target(tmp_path, capsys, threads):
    path, plot = tmp_path / "runs.csv", tmp_path / "box.png"
    options = ["--target", "4.4e6", "--within", "2", "--csv", str(path), "--plot", str(plot)]
    run([*QUICK, "--seeds", "12", *options])
    (summary,) = json.loads(capsys.readouterr().out)["settings"]
    expected = sum(float(row["cost"] or "inf") <= 4.488e6 for row in rows_of(path))
    assert 0 < summary["successes"] == expected < 12
    assert summary["interval"][0] < expected / 12 < summary["interval"][1]
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_study_keeps_its_rows_and_resumes(tmp_path, monkeypatch, threads):
    whole, parted, started = tmp_path / "whole.csv", tmp_path / "parted.csv", []
    run([*GRID, "--seeds", "3", "--csv", str(whole)])
    real = command.study_searches

    def five_runs(*arguments):
        for count, one in enumerate(real(*arguments)):
            if count == 5:
                raise KeyboardInterrupt
            started.append(one)
            yield one

    monkeypatch.setattr(command, "study_searches", five_runs)
    for kept in 5, 10, 12:
        assert run([*GRID, "--seeds", "3", "--csv", str(parted)]) == 0
        assert len(rows_of(parted)) == len(started) == kept
    assert parted.read_bytes() == whole.read_bytes()


@pytest.mark.parametrize("change", [["--pump", "5"], ["--social", "1"], ["--vary", "particles=9"]])
def test_another_studys_file_is_left_alone(tmp_path, capsys, threads, change):
    path = tmp_path / "runs.csv"
    run([*QUICK, "--seeds", "1", "--csv", str(path)])
    before = path.read_bytes()
    assert run([*QUICK, "--seeds", "2", "--csv", str(path), *change]) == 2
    assert "Choose another file" in capsys.readouterr().err
    assert path.read_bytes() == before


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_rows(tmp_path, threads):
    distributed = pytest.importorskip("distributed")
    local, remote = tmp_path / "local.csv", tmp_path / "remote.csv"
    run([*GRID, "--seeds", "2", "--csv", str(local)])
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        assert run([*GRID, "--seeds", "2", "--csv", str(remote), "--dask", address]) == 0
    assert remote.read_bytes() == local.read_bytes()
