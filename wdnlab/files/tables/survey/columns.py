"""The columns that a survey's tables of pipes and of nodes may have."""

from wdnlab.files.tables.elements import DEMAND, MIN_PRESSURE, NODE, PIPE
from wdnlab.files.tables.headings import Column
from wdnlab.files.tables.layout import Layout, other
from wdnlab.files.tables.units import COUNT, LENGTH, PRESSURE

# fmt: off
FROM = Column("from", "the node at which each pipe starts", "start|node one", "node id name pipe")
TO = Column("to", "the node at which each pipe ends", "end|node two", "node id name pipe")
PIPE_LENGTH = Column("length", "the length of each pipe", "length|distance", "pipe along",
                     LENGTH, "m")
DIAMETER = Column("diameter", "the bore of a pipe that exists", "diameter", "pipe inner existing",
                  LENGTH, "mm")
OUTSIDE = Column("outside", "the outside diameter of a pipe that exists", "outer diameter|od",
                 "pipe existing", LENGTH, "mm", instead_of="diameter")
WALL = Column("wall", "the wall thickness", "wall", "pipe", LENGTH, "mm", is_minor=True)
SDR = Column("sdr", "the SDR of each pipe", "sdr", "pipe")
ROUGHNESS = Column("roughness", "the Hazen-Williams C of each pipe", "roughness",
                   "pipe existing coefficient c", COUNT)
PARALLEL = Column("parallel", "whether a pipe may be duplicated", "parallel", "pipe allowed")

ELEVATION = Column("elevation", "the elevation of each node", "elevation|level",
                   "node end level sea", LENGTH, "m")
START_ELEVATION = Column("start_elevation", "the elevation at the start of each pipe",
                         "start elevation|start level", "node level sea", LENGTH, "m",
                         is_minor=True)
WATER_LEVEL = Column("water_level", "the water level of a source",
                     "water level|water elevation|source level|source head|head",
                     "source tank total level sea", LENGTH, "m")
PEOPLE = Column("people", "the number of people at each node", "people", "node id served peak",
                COUNT)
X = Column("x", "the x of each node", "x", "coordinate node")
Y = Column("y", "the y of each node", "y", "coordinate node")
TYPE = Column("type", "the type of each node", "type", "node")

# No heading is sure to mean one of these, so only the user can give a column such a role.
CHAINAGE = Column("chainage", "the distance from the source", "", "", LENGTH, "m", "length")
DROP = Column("drop", "the fall along each pipe", "", "", LENGTH, "m", "elevation")
RISE = Column("rise", "the rise along each pipe", "", "", LENGTH, "m", "elevation")
PIPE_FLOW = DEMAND._replace(name="pipe_flow", about="the flow in each pipe", names="",
                            instead_of="demand")
# fmt: on

FIGURES = ELEVATION, WATER_LEVEL, DEMAND, PEOPLE, MIN_PRESSURE, X, Y  # of a node
OTHERS = (
    other("loss", "head pipe total", LENGTH),
    other("pressure|tested head", "head tested node", PRESSURE),
)
ENDS = FROM.name, TO.name
PIPES = Layout(
    (
        *(FROM, TO, PIPE._replace(names=f"{PIPE.names}|name"), PIPE_LENGTH, CHAINAGE),
        *(DIAMETER, OUTSIDE, WALL, SDR, ROUGHNESS, PARALLEL),
        *(*FIGURES, START_ELEVATION, DROP, RISE, PIPE_FLOW, *OTHERS),
    ),
    (*ENDS, PIPE_LENGTH.name),
    "the columns from,to,length_m,elevation_m,demand_l_s",
    keys=ENDS,
)
NODES = Layout(
    (NODE, TYPE, *FIGURES, *OTHERS),
    (NODE.name,),
    "the columns node,elevation_m,demand_l_s",
    keys=(NODE.name,),
)
ANY = Layout((*PIPES.columns, NODE, TYPE, other("cost|volume", "", None)))
