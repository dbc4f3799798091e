"""From diameters to a `Design`: solved, priced, and held against every limit."""

from wdnlab.evaluation.designs import HEAD_SPARE_M, evaluate, head_lifts_all_alike, offered_head
from wdnlab.evaluation.envelope import solver_for
from wdnlab.evaluation.limits import case_limits, graded_violations, violation_m
from wdnlab.evaluation.tightest import tightest
