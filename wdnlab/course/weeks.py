"""The ten weeks. This table drives `wdnlab course`, `wdnlab check` and the list of lessons."""

from typing import NamedTuple


class Week(NamedTuple):
    number: int
    slug: str  # a part of its file's name
    title: str
    lessons: tuple[str, ...]  # the first is the main one
    tui: str  # what follows `wdnlab tui`
    task: str  # what to do there
    functions: tuple[str, ...]

    @property
    def file_name(self) -> str:
        return f"week{self.number:02}_{self.slug}.py"


WEEKS = (
    Week(
        1,
        "demand",
        "Demand",
        lessons=("start4",),
        tui="village",
        task="TODO",
        functions=("peak_demand", "branch_flows"),
    ),
    Week(
        2,
        "head_loss",
        "Head loss",
        lessons=("start2", "start5"),
        tui="pipeline",
        task="TODO",
        functions=("head_loss", "friction_factor", "darcy_head_loss"),
    ),
    Week(
        3,
        "loops",
        "Loops",
        lessons=("start3", "idea2"),
        tui="one-loop",
        task="TODO",
        functions=("hardy_cross_correction", "balance_loop"),
    ),
    Week(
        4,
        "pumps",
        "Pumps and their economics",
        lessons=("start6", "table5"),
        tui="network2",
        task="TODO",
        functions=("operating_point", "pwf", "energy_cost_per_m"),
    ),
    Week(
        5,
        "storage",
        "Storage",
        lessons=("start7", "idea5", "idea10"),
        tui="hilltown",
        task="TODO",
        functions=("tank_levels", "storage_volume"),
    ),
    Week(
        6,
        "branched",
        "Dynamic and linear programming",
        lessons=("idea7",),
        tui="village",
        task="TODO",
        functions=("add_pipe", "split_length"),
    ),
    Week(
        7,
        "swarm",
        "The swarm and penalties",
        lessons=("start1", "idea1", "idea3"),
        tui="network2",
        task="TODO",
        functions=("discretize", "pso_step", "count_violations"),
    ),
    Week(
        8,
        "heuristics",
        "Local optima and fair comparisons",
        lessons=("idea11", "table1"),
        tui="pipeline",
        task="TODO",
        functions=("local_search", "success_interval"),
    ),
    Week(
        9,
        "trade_offs",
        "Trade-offs, and judging a paper",
        lessons=("idea4", "table6", "table7"),
        tui="grande-setor",
        task="TODO",
        functions=("dominates", "pareto_front", "pick_by_weight"),
    ),
    Week(
        10,
        "town",
        "A real town",
        lessons=("idea8", "idea9", "idea6"),
        tui="hilltown",
        task="TODO",
        functions=("equivalent_diameter", "energy_bill"),
    ),
)
