"""The functions that a student completes. stubs.txt has each one's equation and an example."""

import ast
from collections.abc import Sequence
from pathlib import Path

IMPORTS = {"pso_step": "from wdnlab import particle_velocity_limit, snap"}


def file_of_stubs(docstring: str, names: Sequence[str]) -> str:
    """The text of a Python file with these functions."""
    source = Path(__file__).with_name("stubs.txt").read_text(encoding="utf-8")
    stubs = {
        node.name: str(ast.get_source_segment(source, node))
        for node in ast.parse(source).body
        if isinstance(node, ast.FunctionDef)
    }
    imports = [IMPORTS[name] for name in names if name in IMPORTS]
    top = "\n\n".join([f'"""{docstring}"""', *imports])
    return "\n\n\n".join([top, *(stubs[name] for name in names)]) + "\n"
