"""Fixtures that the tests of several folders share."""

import pytest
from towns import PRICES

from wdnlab import load_problem


@pytest.fixture
def town(tmp_path):
    """Loads a network's text, alone or with the rest of a problem.toml."""
    (tmp_path / "prices.csv").write_text(PRICES)

    def load(text, toml=None, **overrides):
        (tmp_path / "town.inp").write_text(text)
        (tmp_path / "problem.toml").write_text(f'network = "town.inp"\n{toml}')
        source = tmp_path / ("town.inp" if toml is None else "problem.toml")
        return load_problem(
            source, catalog=tmp_path / "prices.csv", **{"min_pressure": 20} | overrides
        )

    return load
