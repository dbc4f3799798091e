"""The ten weeks. This table drives `wdnlab course`, `wdnlab check` and the list of lessons."""

from typing import NamedTuple


class Week(NamedTuple):
    number: int
    slug: str  # a part of its file's name
    title: str
    lessons: tuple[str, ...]  # the first is the main one
    tui: str  # what follows `wdnlab tui`. The answers are for its default seed, 0.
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
        task=(
            "Press 2, select the node market with the arrow keys, and press Enter. Check that its "
            "flows balance. Press Esc, and then d to design by hand. Make pipe 6 narrower with "
            "the Left key. Does its flow change? Why?"
        ),
        functions=("peak_demand", "branch_flows"),
    ),
    Week(
        2,
        "head_loss",
        "Head loss",
        lessons=("start2", "start5"),
        tui="pipeline",
        task=(
            "Press d to design by hand, and then p. Calculate the head loss of pipe 1 when it is "
            "one size smaller, and type your answer. Why is the loss so much larger?"
        ),
        functions=("head_loss", "friction_factor", "darcy_head_loss"),
    ),
    Week(
        3,
        "loops",
        "Loops",
        lessons=("start3", "idea2"),
        tui="one-loop",
        task=(
            "Press d to design by hand. Select pipe CD with the arrow keys, and make it wider "
            "with the Right key. Which flows change? Does every pressure rise?"
        ),
        functions=("hardy_cross_correction", "balance_loop"),
    ),
    Week(
        4,
        "pumps",
        "Pumps and their economics",
        lessons=("start6", "table5"),
        tui="network2",
        task=(
            "Press d to design by hand, End to select the pump, and Right for the next pump. How "
            "much do the pressures rise? What does each metre cost? Check that with your "
            "energy_cost_per_m, for 0.2778 m3/s, an efficiency of 0.654, a price of 0.12, 8,760 "
            "hours and a PWF of 7.469."
        ),
        functions=("operating_point", "pwf", "energy_cost_per_m"),
    ),
    Week(
        5,
        "storage",
        "Storage",
        lessons=("start7", "idea5", "idea10"),
        tui="hilltown",
        task=(
            "Press g and Enter to finish the swarm's attempt. Press d to design by hand, and 8 to "
            "see the day. At which hour is the pressure lowest? Press Down and Left to make pipe "
            "2 narrower. What happens to the tank, and why?"
        ),
        functions=("tank_levels", "storage_volume"),
    ),
    Week(
        6,
        "branched",
        "Dynamic and linear programming",
        lessons=("idea7",),
        tui="village",
        task=(
            "Press d to design by hand. Make the design as cheap as you can, starting from the "
            "ends of the branches. Enter shows what one size up or down would do. Can you equal "
            "dynamic programming?"
        ),
        functions=("add_pipe", "split_length"),
    ),
    Week(
        7,
        "swarm",
        "The swarm and penalties",
        lessons=("start1", "idea1", "idea3"),
        tui="network2",
        task=(
            "Press n twice, and Enter to see why a particle moved. Press p to predict its next "
            "move, and Esc when you have finished. Then press c, set the penalty to 1000, and "
            "press Enter. Press g and Enter to finish the attempt, and 1 to see the swarm. How "
            "many particles are feasible, and why? When your functions are right, add --use "
            "week07_swarm.py to the command."
        ),
        functions=("discretize", "pso_step", "count_violations"),
    ),
    Week(
        8,
        "heuristics",
        "Local optima and fair comparisons",
        lessons=("idea11", "table1"),
        tui="pipeline",
        task=(
            "Press d to design by hand. Change one pipe by one size at a time, and keep only "
            "changes that are cheaper and feasible. Where must you stop? Press 9 and then K to "
            "see the global optimum. Why could you not reach it?"
        ),
        functions=("local_search", "success_interval"),
    ),
    Week(
        9,
        "trade_offs",
        "Trade-offs, and judging a paper",
        lessons=("idea4", "table6", "table7"),
        tui="grande-setor",
        task=(
            "Press 7, and wait for the proof. Press [ four times to lower the weight to 0.3. What "
            "happens to the pipe cost, the head and the total cost? Why is this design now called "
            "the optimum?"
        ),
        functions=("dominates", "pareto_front", "pick_by_weight"),
    ),
    Week(
        10,
        "town",
        "A real town",
        lessons=("idea8", "idea9", "idea6"),
        tui="hilltown --hour peak --growth 1.6 --min-pressure 25 --upgrade duplicate",
        task=(
            "The town has grown. Press d to design by hand, starting from the old pipes. Press 2 "
            "and then Enter to see where a failing node loses its head. Press Esc and 6, and "
            "duplicate pipes with the Right key. What is the cheapest repair?"
        ),
        functions=("equivalent_diameter", "energy_bill"),
    ),
)
