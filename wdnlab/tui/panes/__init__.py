"""The panes, in a file for each subject. Each draws lines of text from the session."""

from wdnlab.tui.panes.bars import KeyBar, StatusBar, TabBar, TaskBar
from wdnlab.tui.panes.best import BestPane, ConvergencePane, HealthPane
from wdnlab.tui.panes.calculation import CalculationPane, ScorePane
from wdnlab.tui.panes.hand import ContestPane, HandPane
from wdnlab.tui.panes.hydraulic_plots import LowestPressurePane, MapPane, ProfilePane, TankPane
from wdnlab.tui.panes.landscape import LandscapePane
from wdnlab.tui.panes.limits import OthersPane, PressurePane, WaterVelocityPane
from wdnlab.tui.panes.moves import MovesPane, PseudocodePane
from wdnlab.tui.panes.pane import Pane
from wdnlab.tui.panes.swarm import SwarmPane
from wdnlab.tui.panes.tradeoff import PickedPane, PlanePane, TradeoffPane

PANES: dict[str, type[Pane]] = {
    "status": StatusBar,
    "tabs": TabBar,
    "task": TaskBar,
    "swarm": SwarmPane,
    "moves": MovesPane,
    "calculation": CalculationPane,
    "score": ScorePane,
    "hand": HandPane,
    "tradeoff": TradeoffPane,
    "best": BestPane,
    "contest": ContestPane,
    "picked": PickedPane,
    "nodes": PressurePane,
    "pipes": WaterVelocityPane,
    "others": OthersPane,
    "map": MapPane,
    "convergence": ConvergencePane,
    "health": HealthPane,
    "plane": PlanePane,
    "lowest": LowestPressurePane,
    "tanks": TankPane,
    "landscape": LandscapePane,
    "profile": ProfilePane,
    "code": PseudocodePane,
    "keys": KeyBar,
}
