"""The vocabulary: frozen records of a network, its design problem and a design.

Everything is in SI units. Array shapes are given in comments, where `...` stands for any
leading axes: none for one design, one for a swarm, two for several swarms side by side.
"""

from wdnlab.model.basics import (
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
    check_number,
    once,
    shown,
)
from wdnlab.model.criteria import Contingency, CutOff, Event, Offers, Product
from wdnlab.model.decisions import Decisions, decisions_of, pipe_decisions, solved_pipes
from wdnlab.model.design import (
    Classes,
    Critical,
    Design,
    Envelope,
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
from wdnlab.model.network import InpFile, Kind, Network, Schedule, Tanks
from wdnlab.model.problem import (
    CUT_OFF_M,
    SAME_SIZE_M,
    Case,
    Catalogue,
    DemandCase,
    Economics,
    Engine,
    Limits,
    Loading,
    Problem,
    Pump,
    Pumping,
    Rebuilt,
    Reference,
    Simulation,
    Week,
    size_index,
    with_cases,
    with_continuous_head,
    with_head,
    with_pump,
    with_settings,
)
from wdnlab.model.scenarios import Scenario, Scenarios, scenarios_of, stated_limits
from wdnlab.model.settings import SETTINGS, SwarmSettings, as_fields
from wdnlab.model.space import Choices, Space, search_space
from wdnlab.model.works import Storage, Tariff, Timetable, Works
