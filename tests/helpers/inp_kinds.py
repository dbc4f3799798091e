"""The kinds of EPANET file that must be read, solved and saved."""

import json
import re

from inp_samples import CASES, CLEAN, varied

EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
SOLVED = [name for name in EXPECTED if "pressure_m" in EXPECTED[name]]
P7 = "P7 J4 J5 310 75 130 0 Open"
PUMPED = ("R1 65", "R1 20\n[JUNCTIONS]\nJ0 20 0"), ("P1 R1", "P1 J0")
VALVED = ("J5 22 5", "J5 22 5\nJ6 20 0"), ("P6 J3", "P6 J6")
DAY = "[PATTERNS]\n1 0.5 0.8 1.5 1.1\nK 2 0.2 1\n[TIMES]\nDuration 12\n"


FLOWS = {"LPS": 1, "LPM": 60, "MLD": 0.0864, "CMH": 3.6, "CMD": 86.4, "CMS": 0.001}
US_FLOWS = {"CFS": 0.0353147, "GPM": 15.85032, "MGD": 0.0228245, "IMGD": 0.0190053, "AFD": 0.070046}


def in_units(flow, formula, roughness):
    """The clean network in other units, with a minor loss in each pipe."""
    per_l_s = (FLOWS | US_FLOWS)[flow]
    m, mm = (1 / 0.3048, 1 / 25.4) if flow in US_FLOWS else (1, 1)
    rows = []
    for line in CLEAN.splitlines():
        match line.split():
            case [junction, elevation, demand] if junction[0] == "J":
                line = f"{junction} {float(elevation) * m} {float(demand) * per_l_s}"
            case ["R1", head]:
                line = f"R1 {float(head) * m}"
            case [pipe, one, other, length, diameter, _, _, _]:
                size = f"{float(length) * m} {float(diameter) * mm}"
                line = f"{pipe} {one} {other} {size} {roughness} 2.5"
        rows.append(line)
    return "\n".join(rows).replace("LPS", flow).replace("H-W", f"{formula}\nAccuracy 1e-5")


PLAIN = {  # our own solver must take these
    "absolute viscosity": varied("Viscosity 0.0000013", ("H-W", "D-W"), (" 130 ", " 0.2 ")),
    "relative viscosity": varied("Visc 30", ("H-W", "D-W"), (" 130 ", " 0.2 ")),
    "categories replace the demand": varied(DAY + "[DEMANDS]\nJ2 3\nJ2 1 K\nJ4 -2 K"),
    "multiplier among the demands": varied("[DEMANDS]\nMultiply 1.3"),
    "named default pattern": varied("Pattern K\n" + DAY),
    "pattern start in minutes": varied(DAY + "Pattern Timestep 30 MIN\nPattern Start 70 min"),
    "reservoir pattern": varied("[PATTERNS]\nH 1.1 0.9", ("R1 65", "R1 65 H")),
    "closed in its row": varied("", (P7, "P7 J4 J5 310 75 130 closed")),
    "opened by its status": varied("[STATUS]\nP7 open", (P7, "P7 J4 J5 310 75 130 0 Closed")),
    "tank listed first": varied(
        "[PIPES]\nP8 T1 J5 500 100 120", ("[JUNCTIONS]", "[TANKS]\nT1 55 3 0 6 10\n[JUNCTIONS]")
    ),
    "reservoir among the tanks": varied("", ("[RESERVOIRS]", "[TANKS]")),
    "later control": varied("[CONTROLS]\nLINK P7 CLOSED AT TIME 30 MIN"),
    "repeated rule names": varied(
        "[RULES]\n" + 2 * "RULE 1\nIF SYSTEM CLOCKTIME >= 6 AM\nTHEN PIPE P7 STATUS IS CLOSED\n"
    ),
    "no demand column": varied("", ("J5 22 5", "J5 22")),
    "ids that differ by case": varied("", ("J5", "j4")),
    "ids that look like numbers": varied("", ("J5", "1e5"), ("J4", "nan"), ("J3", "1,5")),
    "no end": CLEAN.replace("[END]", ""),
}
ONLY_EPANET = {  # by what our own solver must say that it lacks
    "check valves": [varied("", (P7, "P7 J4 J5 310 75 130 0 CV"))],
    "emitters": [varied("Emitter Exponent 0.6\n[EMITTERS]\nJ4 0.4")],
    "pumps": [
        varied("[PUMPS]\nB1 R1 J0 POWER 15", *PUMPED),
        varied("[PUMPS]\nB R1 J0 head C speed 1.1\n[CURVES]\nC 0 60\nC 30 45\nC 60 9", *PUMPED),
        varied("[PUMPS]\nB R1 J0 HEAD C PATTERN S\n[CURVES]\nC 31 45\n[PATTERNS]\nS .9", *PUMPED),
    ],
    "valves": [
        varied("[VALVES]\nV J3 J6 100 PRV 35 0", *VALVED),
        varied("Pressure kPa\n[VALVES]\nV J3 J6 100 PRV 350 0", *VALVED),
        varied("Specific Gravity 1.2\n[VALVES]\nV J3 J6 100 prv 42", *VALVED),
        varied("[VALVES]\nV J3 J6 100 PSV 42.6 0", *VALVED),
        varied("[VALVES]\nV J3 J6 100 PBV 2 0", *VALVED),
        varied("[VALVES]\nV J3 J6 100 FCV 3 0", *VALVED),
        varied("[VALVES]\nV J3 J6 100 TCV 40 0", *VALVED),
        varied("[VALVES]\nV J3 J6 100 GPV GPV1 0.5\n[CURVES]\nGPV1 0 0\nGPV1 9 4", *VALVED),
    ],
    "controls": [
        varied("[CONTROLS]\nLINK P7 CLOSED AT TIME 0"),
        varied("[CONTROLS]\nLINK P7 CLOSED IF NODE J1 ABOVE 10"),
        varied("[CONTROLS]\nLINK P7 CLOSED AT CLOCKTIME 6 PM\n[TIMES]\nStart ClockTime 18:00"),
    ],
    "full or empty tanks": [varied("[TANKS]\nT1 40 6 0 6 10\n[PIPES]\nP8 T1 J5 500 100 120")],
}


ACCENTED = varied("", ("J4", "Estação"), ("Two small", "Rede – “nº 2”"))
SAVED = {  # each is the clean network
    **{name: ACCENTED.encode(name) for name in ("cp1252", "utf-8-sig", "utf-16", "utf-32")},
    **{name: ACCENTED.encode(name) for name in ("utf-16-le", "utf-16-be", "mac_roman")},
    "cp850": varied("", ("J4", "Müller")).encode("cp850"),
    "cp1251": varied("", ("J4", "Узел")).encode("cp1251"),
    "gbk": varied("", ("J4", "节点四")).encode("gbk"),
    "accent that ends in byte A0": varied("", ("J4", "Città")),
    "mark, then a code page": b"\xef\xbb\xbf" + ACCENTED.encode("cp1252"),
    "two encodings in one file": ACCENTED.encode().replace("Estação".encode(), b"Esta\xe7\xe3o", 1),
    "NUL padding": CLEAN.encode() + bytes(5000),
    "DOS end of file": CLEAN.replace("[END]", "\x1a"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(" ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "some no-break spaces": varied("", ("J2 350", "J2\xa0 350")),
    "indented headers": CLEAN.replace("[", "  [").replace("]", "] ;note"),
    "short headers": varied("", ("[JUNCTIONS]", "[Junction]"), ("[PIPES]", "[ PIPES ]")),
    "long comment": varied("", ("J2 24 7", "J2 24 7 ;" + "9 " * 2000)),
    "long title": varied("", ("Two small loops", "word " * 1000)),
    "title in brackets": varied("", ("Two small loops", "[draft] Two loops")),
    "long ids": varied("", ("J", "J" + "ç" * 40), ("[J" + "ç" * 40, "[J")),
    "quoted ids": re.sub(r"\b([JPR]\d)", r'"\1 old"', CLEAN),
    "decimal commas": varied("", ("J2 24 7", "J2 24,000 7,00"), ("400 200", "400,0 2,0e2")),
    "typographic minus": varied("[DEMANDS]\nJ2 8\nJ2 \N{MINUS SIGN}1"),
    "strays": varied(
        "[COORDINATES]\nJ9 1 2\n[VERTICES]\nP9 1 2\n[QUALITY]\nJ9 1\n[TAGS]\nNODE J9 old\n"
        '[LABELS]\n1 2 "Old" J9\n[SOURCES]\nJ9 CONCEN 1\n[REPORT]\nNodes J9\n[REACTIONS]\nBulk P9 1'
    ),
    "many bad incidental rows": varied("[ENERGY]\n" + "Pump B9 Price 1\n" * 200),
    "localised times and report": varied("[TIMES]\nStatistic Ninguno\n[REPORT]\nStatus Sí"),
    "trace of a deleted node": varied("Quality Trace J9"),
    "vendors' options": varied("Map town.map\nSegments 100\nDemandAllocation 2\nEngine Fast Mode"),
    "saved hydraulics": varied("Hydraulics Use gone.hyd"),
    "low trials": varied("Trials 2\nUnbalanced Continue"),
    "loose accuracy": varied("Accuracy 0.1"),
    "pressure-driven": varied("demand model pda\nRequired Pressure 90\nPressure Exponent 0.5"),
    "2.3 without leaks": varied("Backflow Allowed NO\nPressure BAR\n[LEAKAGE]\nP1 0 0"),
    "2.3 disabled control": varied("[CONTROLS]\nLINK P7 CLOSED AT TIME 0 DISABLED"),
    "empty quoted pattern": varied("", ("J2 24 7", 'J2 24 7 ""')),
    "text below the end": CLEAN + "Saved on Monday\n",
}
