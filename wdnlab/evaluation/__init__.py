"""From diameters to a `Design`: solved, priced, and checked against every limit."""

from wdnlab.evaluation.designs import (
    HEAD_SPARE_M,
    evaluate,
    head_lifts_all_alike,
    offered_head,
    solve_and_price,
)
from wdnlab.evaluation.envelope import solver_for
from wdnlab.evaluation.limits import case_limits, graded_violations, margins_of, violation_m
from wdnlab.evaluation.readings import tightest
