"""The global best; or, while there is none, why not."""

from rich.text import Text

from wdnlab.model import Design, Problem
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.text import BAD, LEADER, MUTED, plain
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.attempt import Found
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import cost_words, fitting, head_words, large, money, pairs, paragraph


class BestPane(Pane):
    NAME = "Global best"
    HELP = (
        "The global best G is the best feasible design that this attempt has found. A feasible "
        "design meets every limit. G pulls every particle towards it. Press K to see how far its "
        "cost is from the known best cost, if the problem states one. Each attempt starts again "
        "from the beginning, so the pane also shows the best design of all the attempts so far."
    )

    def draw(self, width: int, height: int) -> Picture:
        run, problem = self.session.run, self.session.problem
        reference = self.session.reference_cost
        found = run.global_best
        overall = run.best()
        note = ""
        is_new = run.phase == Phase.UPDATE and run.frame.improved
        title = "Global best · new!" if is_new else "Global best"
        if overall and run.attempt.number and run.is_over:
            title = "Best of all the attempts"
            note = f"from attempt {overall.attempt + 1}"
        elif overall and run.attempt.number:
            gap = gap_words(overall.design, reference)
            note = f"best so far {money(overall.design.total_cost)}{gap and f' ({gap})'}"
            note = fitting(width, f"{note}, attempt {overall.attempt + 1}", note)
        if found is None:
            hint = note or "i look ahead  c try a variant"
            return Picture("No feasible design yet", self._why_none(width, height), hint)
        if height < 7:
            return Picture(title, _in_brief(problem, found, reference), note)
        return Picture(title, _in_full(problem, found, reference, width), note)

    def _why_none(self, width: int, height: int) -> list[Text]:
        session = self.session
        name, design = session.nearest_miss
        violations = list_violations(session.problem, design)
        if session.run.phase < Phase.UPDATE and design.feasible:
            return paragraph(
                f"But {name} meets every limit, so the update phase will set G.", width
            )
        guide = (
            "G follows the lowest F"
            if session.problem.settings.follow_infeasible
            else "G is still the smallest diameters"
        )
        fault = str(violations[0]) if violations else "its hydraulics do not converge"
        why = paragraph(f"✗ Every particle breaks a limit, so {guide}.", width, BAD)
        nearest = f"Closest: {name}; {fault}."
        if height < 7:
            return [*why[:1], plain(nearest)]
        return why + paragraph(nearest, width)


def _in_full(problem: Problem, found: Found, reference: float | None, width: int) -> list[Text]:
    design = found.design
    gap = gap_words(design, reference)
    against = f"known best is {money(reference)}" if reference else ""
    beside = [Text("total cost", MUTED), Text(gap, "bold"), Text(against, MUTED)]
    objective = [("objective", money(design.objective))] if problem.pays_for_energy else []
    lines = [pairs(*cost_words(problem, design)), pairs(*head_words(problem, design))]
    lines += [pairs(*objective), _origin(found)]
    return [*large(money(design.total_cost), LEADER, width, beside), *filter(None, lines)]


def _in_brief(problem: Problem, found: Found, reference: float | None) -> list[Text]:
    design = found.design
    gap = gap_words(design, reference)
    total = Text.assemble(("total ", MUTED), (money(design.total_cost), LEADER), "   ")
    against = Text.assemble("   ", (gap, "bold"), (" from the known best", MUTED)) if gap else ""
    parts = pairs(*cost_words(problem, design), *head_words(problem, design))
    return [total + parts, _origin(found) + against]


def _origin(found: Found) -> Text:
    return pairs(("found by", f"particle {found.particle + 1} in iteration {found.iteration}"))


def gap_words(design: Design, reference: float | None) -> str:
    return f"{100 * (design.total_cost / reference - 1):+z.2f} %" if reference else ""
