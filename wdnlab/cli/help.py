"""What --help prints: the commands in groups, and for each command a short page and a full one.

The options of a problem and of the swarm are declared as hidden. The short page only names them,
and --help-all explains them.
"""

from collections import defaultdict
from textwrap import wrap
from typing import Any

import typer
from typer.core import TyperCommand, TyperOption

FLAG_COLUMN = 20  # the explanation of a longer flag starts on the next line


class TwoPageHelp(TyperCommand):
    """A command that has --help-all too, if it has hidden options."""

    needed_first: tuple[str, ...] = ()  # the hidden options that the short page explains

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.hidden_options = [each for each in self.params if getattr(each, "hidden", False)]
        if self.hidden_options:
            self.params.append(
                TyperOption(
                    param_decls=["--help-all"],
                    is_flag=True,
                    is_eager=True,
                    expose_value=False,
                    callback=self._print_full_page,
                )
            )

    def format_help(self, ctx: Any, formatter: Any) -> None:
        others = [each for each in self.hidden_options if each.opts[0] not in self.needed_first]
        self._write_page(ctx, formatter, left_out=others)
        if others:
            flags = [flag for each in others for flag in each.opts + each.secondary_opts]
            with formatter.section(f"More options, which {ctx.command_path} --help-all explains"):
                for line in wrap(" ".join(flags), formatter.width, break_on_hyphens=False):
                    formatter.write(f"  {line}\n")

    def _print_full_page(self, ctx: Any, _option: Any, is_asked: bool) -> None:
        if is_asked:
            formatter = ctx.make_formatter()
            self._write_page(ctx, formatter, left_out=[])
            print(formatter.getvalue(), end="")
            raise typer.Exit

    def _write_page(self, ctx: Any, formatter: Any, left_out: list[Any]) -> None:
        self.format_usage(ctx, formatter)
        self._write_description(formatter)
        parameters: list[Any] = [each for each in self.get_params(ctx) if each not in left_out]
        panels = defaultdict(list)
        for each in sorted(parameters, key=self._place):
            if each.help or each.param_type_name == "argument":
                panel = None if each.opts[0] in self.needed_first else each.rich_help_panel
                panels[panel].append((_spelling(each, ctx), _explanation(each)))
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_dl(panels.pop(None, []), FLAG_COLUMN)
        for panel, rows in panels.items():
            with formatter.section(panel):
                formatter.write_dl(rows, FLAG_COLUMN)

    def _write_description(self, formatter: Any) -> None:
        """The docstring. A paragraph with an indented line, such as an example, is not wrapped."""
        for paragraph in (self.help or "").split("\n\n"):
            formatter.write_paragraph()
            with formatter.indentation():
                formatter.write_text(f"\b\n{paragraph}" if "\n " in paragraph else paragraph)

    def _place(self, parameter: Any) -> tuple[bool, bool]:
        """Arguments come first, and then the options that are needed first."""
        return parameter.param_type_name != "argument", parameter.opts[0] not in self.needed_first


class DesignHelp(TwoPageHelp):
    """A command for the user's own network, which needs a price list and limits."""

    needed_first = "--catalog", "--min-pressure", "--max-velocity"


def _spelling(parameter: Any, ctx: Any) -> str:
    """How a parameter is typed: PROBLEM, --seed N, or --json."""
    if parameter.param_type_name == "argument":
        return parameter.human_readable_name
    flags = ", ".join(parameter.opts + parameter.secondary_opts)
    return flags if parameter.is_flag else f"{flags} {parameter.make_metavar(ctx).strip('<>')}"


def _explanation(parameter: Any) -> str:
    text = parameter.help or ""
    if parameter.param_type_name == "argument":
        return text
    if parameter.required:
        return f"{text} Required."
    if parameter.default is None or parameter.is_flag:
        return text
    default = str(getattr(parameter.default, "value", parameter.default))
    return f"{text} By default, {default.removesuffix('.0')}."
