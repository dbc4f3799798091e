"""The vocabulary: frozen records of a network, of the model of its design problem, and of a design.

Everything is in SI units. Array shapes are given in comments, where `...` stands for any
leading axes: none for one design, one for a swarm, two for several swarms side by side.
"""

from wdnlab.basics import (
    FRACTION,
    LARGEST,
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    Array,
    InputError,
    Ints,
    Mask,
    Range,
    cached_per_record,
    check_number,
    shown,
)
from wdnlab.model.decisions import TOLERANCE_M, Decision, Decisions, Option, Options, Subject
from wdnlab.model.design import (
    Bounded,
    Classes,
    Critical,
    Design,
    Extremes,
    Front,
    Hydraulics,
    Progress,
    Proof,
    Solver,
    States,
    Stream,
    joined,
    map_arrays,
    stacked,
)
from wdnlab.model.limits import (
    CUT_OFF_M,
    LEAST,
    MOST,
    NO_OUTLET_M,
    SIPHON_M,
    Limit,
    Quantity,
    Relaxed,
)
from wdnlab.model.network import InpFile, Kind, Network, Schedule, Tanks
from wdnlab.model.positions import choices_for, own_choices, search_space
from wdnlab.model.products import Product
from wdnlab.model.pumping import Economics, EnergyPrices, Pump, Pumping, with_head
from wdnlab.model.rows import (
    Chosen,
    chosen_options,
    with_case,
    with_cost,
    with_decisions,
    with_subject,
)
from wdnlab.model.scenarios import Case, Event, Scenario, Scenarios, Simulation
from wdnlab.model.tables import Cost, Engine, Laying, Layings, Model, Reference
from wdnlab.objective import Limits
from wdnlab.settings import SETTINGS, SwarmSettings, as_fields
from wdnlab.space import Choices, Space
