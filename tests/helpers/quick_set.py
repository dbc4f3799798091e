"""Keeps some of a test's cases in the quick set."""

import pytest


def slow_except(values, quick):
    """The values for `parametrize`, with the marker `slow` on all but the quick ones."""
    assert set(quick) <= set(values)
    return [x if x in quick else pytest.param(x, marks=pytest.mark.slow) for x in values]
