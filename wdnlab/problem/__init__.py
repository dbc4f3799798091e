"""What a user states, and how a feature turns its part of that into rows of the model."""

from wdnlab.problem.options import Feature, Flag, Measure, Spec, Tables, Words
from wdnlab.problem.stated import (
    Catalogue,
    Contingency,
    DemandCase,
    Loading,
    Problem,
    with_settings,
)
