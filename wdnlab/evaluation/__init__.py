"""From choices to a `Design`: solved, priced, and checked against every limit."""

from wdnlab.evaluation.designs import HEAD_SPARE_M, evaluate, head_raises_all_equally, offered_head
from wdnlab.evaluation.envelope import solver_for
from wdnlab.evaluation.limits import graded_violations, margins_of, violation_m
from wdnlab.evaluation.readings import tightest
