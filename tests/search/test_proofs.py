"""What a bound and a design prove, and the words for it, against sums by hand."""

import pytest

from wdnlab import evaluate, load_problem
from wdnlab.model import Bounded
from wdnlab.search.proofs import bound_words, proof_of

COST = 2600 * 157 + 2200 * 91  # 608,400


@pytest.fixture(scope="module")
def pipeline():
    problem = load_problem("pipeline")
    return problem.model, evaluate(problem, [0.3, 0.2])


@pytest.mark.parametrize(
    ("bound", "percent"), [(COST / 2, "100.00"), (500_001, "21.68"), (600_040, "1.40")]
)
def test_the_gap_is_a_share_of_the_bound_and_is_rounded_up(pipeline, bound, percent):
    """608,400 is 1.3932 % more than 600,040."""
    model, design = pipeline
    words = bound_words(proof_of(model, Bounded(design, 1, 0.5, bound), ""))
    assert f"No design costs less than {bound:,.2f}; " in words
    assert f"this one is at most {percent} % above the best possible" in words
