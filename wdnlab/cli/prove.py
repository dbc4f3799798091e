"""wdnlab prove"""

from math import isfinite
from time import monotonic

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
from wdnlab.search.exact import TIME_LIMIT_S, confirmed_proof, proof_search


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
    """Prove which design is best, or that none is feasible. For small networks with one source."""
    outputs = Outputs(inp, bill, report, case_files)
    outputs.check(problem)
    started = monotonic()
    last = drain(proof_search(problem, time_limit), _describe)
    if last is None:
        raise typer.Exit(130)
    proof = confirmed_proof(problem, last)
    extra = {
        "proved": proof.proved,
        "lower_bound": round(proof.lower_bound, 2) if isfinite(proof.lower_bound) else None,
        "reason": proof.reason,
        "evaluations": proof.evaluations,
    }
    if proof.best is None:
        cure = "Relax a limit, or add sizes." if proof.proved else "Allow a longer --time-limit."
        fail(problem, as_json, extra, proof.reason, cure)
    bound = "" if proof.proved else f" No design costs less than {number(proof.lower_bound)}."
    work = f"{proof.evaluations:,} designs solved in {monotonic() - started:.1f} s."
    with saving(problem, design_files(problem, proof.best, outputs)):
        show(
            problem,
            proof.best,
            as_json,
            extra,
            f"{proof.reason}{bound} {work} Confirmed by EPANET.",
        )


def _describe(proof: Proof) -> str:
    best = number(proof.best.total_cost, 0) if proof.best else "none yet"
    return f"best {best}, lower bound {number(proof.lower_bound, 0)}"
