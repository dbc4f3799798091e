"""A contest's ranking as tables, for the lecturer's page and for the terminal."""

from rich.table import Table

from wdnlab.report.table_style import text_table
from wdnlab.report.text import has_unequal_weights, number
from wdnlab.tui.web.contest import Contest
from wdnlab.tui.words import ranking_words


def board_tables(contest: Contest) -> list[Table]:
    """They have costs, but no designs."""
    tables = []
    for task, standings in contest.rankings():
        model = task.opening().launch.problem.model
        headers, rows = ["Place", "Name", "Total cost"], []
        if contest.is_an_assignment:
            headers.append("Above the optimum (%)")
        elif has_unequal_weights(model):
            headers.append("Objective")
        for place, (entry, figure) in enumerate(standings, 1):
            last = number(figure, 2 if contest.is_an_assignment else 0)
            rows.append(
                [str(place), entry.student, number(entry.total_cost, 0), last][: len(headers)]
            )
        caption = ranking_words(model, contest.is_an_assignment)
        table = text_table(model.name, headers, rows, words=2, caption=caption)
        table.min_width = 60
        tables.append(table)
    return tables
