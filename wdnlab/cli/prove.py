"""wdnlab prove"""

from math import isfinite
from time import monotonic
from typing import Any

import typer

from wdnlab.cli.console import drain
from wdnlab.cli.options import Json, TimeLimit, takes_problem
from wdnlab.cli.results import (
    Bill,
    CaseFiles,
    Out,
    Outputs,
    Report,
    design_files,
    fail,
    saving,
    show,
)
from wdnlab.model import Problem, Proof
from wdnlab.report.text import number
from wdnlab.search.exact import TIME_LIMIT_S, bound_words, confirmed_proof, proof_search


@takes_problem
def command(
    problem: Problem,
    time_limit: TimeLimit = TIME_LIMIT_S,
    as_json: Json = False,
    inp: Out = None,
    bill: Bill = None,
    report: Report = None,
    case_files: CaseFiles = None,
) -> None:
    """Prove which design is best, or say how far from the best possible a design can be."""
    outputs = Outputs(inp, bill, report, case_files)
    outputs.check(problem)
    started = monotonic()
    last = drain(proof_search(problem, time_limit), _describe)
    if last is None:
        raise typer.Exit(130)
    proof = confirmed_proof(problem, last)
    extra = proof_json(proof) | {"evaluations": proof.evaluations}
    if proof.best is None:
        cure = "Relax a limit, or add sizes." if proof.proved else "Allow a longer --time-limit."
        fail(problem, as_json, extra, str(extra["reason"]), cure)
    work = f"{proof.evaluations:,} designs solved in {monotonic() - started:.1f} s."
    footer = f"{extra['reason']} {work} Confirmed by EPANET."
    with saving(problem, design_files(problem, proof.best, outputs)):
        show(problem, proof.best, as_json, extra, footer)


def proof_json(proof: Proof | None) -> dict[str, Any]:
    if proof is None:
        return dict.fromkeys(["proved", "lower_bound", "reason"])
    return {
        "proved": proof.proved,
        "lower_bound": round(proof.lower_bound, 2) if isfinite(proof.lower_bound) else None,
        "reason": f"{proof.reason} {bound_words(proof)}".strip(),
    }


def _describe(proof: Proof) -> str:
    best = number(proof.best.total_cost, 0) if proof.best else "none yet"
    return f"best {best}, lower bound {number(proof.lower_bound, 0)}"
