"""Seeded property tests: a mangled file is read or refused, and never ends in a traceback."""

import re
from random import Random

import numpy as np
import pytest
from inp_samples import as_built, problem_of, varied
from openpyxl import Workbook
from quick_set import slow_except
from test_problem import FORMAT_1, stated  # noqa: F401 (a fixture)
from test_tables import METRIC, PRICE_LISTS

from wdnlab import designed_inp, load_problem
from wdnlab.model import InputError

pytestmark = pytest.mark.filterwarnings("error")
SEEDS = range(4)
WORDS = re.split(
    " ",
    "0 -1 1e308 1e-300 1e29 nan inf 1,5 1.234 9:99 1:2:3:4 0x10 ² ٣ ½ é * ~0 %s%n \\ [ ] [] [END] "
    '[PIPES] [TANKS] ; , = # " "" \' true {} CV HEAD AND RULE J1 R1 P1 \n \0 \x0c \x1a \xa0 ',
) + ['"a b"', "\u2028", "9" * 400, "x" * 3000, "1 " * 60]
BUSY = varied(
    """Pressure kPa\nPattern D\nDemand Multiplier 1.1\nViscosity 1\nTrials 50\nQuality Trace R1
[TANKS]\nT1 55 3 0 6 10 0 VOLUME
[PUMPS]\nB1 R1 J2 HEAD LIFT SPEED 0.9 PATTERN D\nB2 R1 J3 POWER 0.2
[VALVES]\nV1 J1 J5 100 PRV 350 0\nV2 J2 J3 80 GPV LOSS 0
[PIPES]\nP8 T1 J4 200 100 120 0 CV
[DEMANDS]\nJ2 3 D\nJ2 1\n[EMITTERS]\nJ3 0.1\n[STATUS]\nP7 Closed\nB1 1.0
[PATTERNS]\nD 1 1.2 0.7
[CURVES]\nLIFT 0 9\nLIFT 5 7\nLIFT 9 1\nLOSS 0 0\nLOSS 9 4\nVOLUME 0 0\nVOLUME 6 90
[CONTROLS]\nLINK P7 OPEN AT TIME 1\nLINK B2 CLOSED IF NODE T1 ABOVE 5\nLINK V1 9 AT CLOCKTIME 3 AM
[RULES]\nRULE 1\nIF TANK T1 LEVEL ABOVE 4\nAND SYSTEM CLOCKTIME >= 6 AM
THEN PIPE P7 STATUS IS OPEN\nELSE VALVE V1 SETTING IS 30\nPRIORITY 2
[TIMES]\nDuration 24\nPattern Timestep 30 MIN\nPattern Start 0:30\nStart ClockTime 2 AM
[ENERGY]\nGlobal Price 1\nPump B1 Effic LOSS\n[REPORT]\nNodes J1 J2\nPressure Precision 2
[QUALITY]\nJ1 1\n[SOURCES]\nR1 CONCEN 1 D\n[MIXING]\nT1 2COMP 0.5\n[REACTIONS]\nBulk P1 -1
[COORDINATES]\nJ1 1 2\n[VERTICES]\nP1 3 4\n[TAGS]\nNODE J1 old\n[LEAKAGE]\nP1 0 0"""
)


def mangled(text, random):
    """The text with a few words or lines changed, dropped or doubled; perhaps some bytes too."""
    for _ in range(random.randint(1, 3)):
        parts = re.split(random.choice([r"([\s,;]+)", r"([\s,;]+)", r"(\n)"]), text)
        at = random.randrange(0, len(parts), 2)
        other = random.choice(parts[::2])
        parts[at] = random.choice([random.choice(WORDS), other, f"{parts[at]} {other}", ""])
        text = "".join(parts)
    return damaged(text.encode(random.choice(["utf-8", "utf-8", "utf-16"])), random, chance=0.2)


def damaged(raw, random, chance=1):
    at = random.randrange(len(raw) + 1)
    rest = random.choice([b"", random.randbytes(1) + raw[at + 1 :], raw[at + 1 :]])
    return raw[:at] + rest if random.random() < chance else raw


def read_or_refused(read, make, seed, times):
    """Only an `InputError` may escape, with a message of one short line. Gives how many opened."""
    random, opened = Random(seed), 0
    for _ in range(times):
        raw = make(random)
        try:
            read(raw)
            opened += 1
        except InputError as error:
            assert "\n" not in str(error) and len(str(error)) < 1000, raw
    return opened


@pytest.mark.parametrize("seed", slow_except(SEEDS, quick=SEEDS[:1]))
@pytest.mark.parametrize("hour", [None, "peak", "all"])
def test_a_mangled_network(seed, hour):
    def read(raw):
        problem = problem_of(raw, hour, min_pressure=-1000)
        designed_inp(problem, as_built(problem))

    assert 0 < read_or_refused(read, lambda random: mangled(BUSY, random), seed, 100) < 100


def test_a_network_with_any_one_row_cut_short():
    cuts = [
        BUSY[: gap.start()] + BUSY[BUSY.index("\n", gap.end()) :] for gap in re.finditer(" ", BUSY)
    ]
    assert read_or_refused(problem_of, lambda _: cuts.pop(), 0, len(cuts))


@pytest.mark.parametrize("seed", slow_except(SEEDS, quick=SEEDS[:1]))
def test_a_mangled_price_list(seed, tmp_path):
    def read(raw):
        (tmp_path / "prices.csv").write_bytes(raw)
        sizes = load_problem(network, catalog=tmp_path / "prices.csv").catalogue
        assert (sizes.diameter_m > 0).all() and (sizes.cost_per_m >= 0).all()

    network = load_problem(METRIC).network
    texts = [text for text in PRICE_LISTS.values() if isinstance(text, str)]
    assert read_or_refused(read, lambda random: mangled(random.choice(texts), random), seed, 150)


@pytest.mark.parametrize("seed", slow_except(SEEDS, quick=SEEDS[:1]))
def test_a_damaged_workbook(seed, tmp_path):
    def read(raw):
        path.write_bytes(raw)
        assert load_problem(network, catalog=path).sizes.cost_per_m.tolist() == [5]

    network, path, book = load_problem(METRIC).network, tmp_path / "prices.xlsx", Workbook()
    book.active.append(["diameter_mm", "cost_per_m"])
    book.active.append([100, 5])
    book.save(path)
    whole = path.read_bytes()
    read(whole)
    read_or_refused(read, lambda random: damaged(whole, random), seed, 25)
    with pytest.raises(InputError, match="prices.xlsx"):
        read(whole[: len(whole) // 2])


@pytest.mark.parametrize("seed", slow_except(SEEDS, quick=SEEDS[:1]))
@pytest.mark.parametrize("name", ["problem.toml", "nodes.csv", "pumps.csv"])
def test_a_mangled_problem_folder(seed, name, stated, tmp_path):  # noqa: F811
    def read(raw):
        (tmp_path / name).write_bytes(raw)
        problem = load_problem(tmp_path)
        low, high, slow, fast, _ = vars(problem.limits).values()
        assert np.isfinite(low).all() and (low <= high).all() and (slow <= fast).all()
        assert np.isfinite([case.demand_m3_s for case in problem.cases]).all()
        assert not problem.pumping or 0 <= problem.pumping.min_head_m <= problem.pumping.max_head_m

    stated(FORMAT_1)
    text = (tmp_path / name).read_text()
    assert read_or_refused(read, lambda random: mangled(text, random), seed, 60) > 0
