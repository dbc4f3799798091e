"""A problem folder to start from: the two files beside this one, and the user's network."""

import json
from pathlib import Path
from string import Template

import tomli_w

from wdnlab.files.outputs.writing import write_atomic
from wdnlab.files.text import read_bytes
from wdnlab.model import InputError
from wdnlab.problem import Problem

HERE = Path(__file__).parent
EXAMPLE_PRICES = " # its sizes and prices are examples: give your own"


def starter_files(problem: Problem, reading: dict[str, str]) -> dict[str, bytes]:
    """Each file by name. The examples in problem.toml use the network's own IDs."""
    network, catalog = problem.network, problem.spec.get("catalog")
    limits = dict(problem.spec["limits"])  # beside the minimum pressure, only a survey gives any
    by_node = limits.pop("nodes", {})
    groups = problem.spec.get("groups")
    pipe_ids = problem.pipe_ids or ("P-1",)
    catalog_name = "catalog" + (catalog.suffix if catalog else ".csv")
    names = {
        "catalog": catalog_name,
        "last_pipe": pipe_ids[-1],
        "first_node": network.junction_ids[0],
        "last_node": network.junction_ids[-1],
        "source": network.source_ids[0],
    }
    existing = ", ".join(map(_quoted, problem.spec.get("pipes", {}).get("existing", [])))
    statement = Template((HERE / "problem.toml").read_text(encoding="utf-8")).substitute(
        {key: _quoted(name) for key, name in names.items()},
        reading="".join(f"\n{key} = {_quoted(text)}" for key, text in reading.items()),
        about_catalog="" if catalog else EXAMPLE_PRICES,
        existing=f"existing = [{existing}]"
        if existing
        else f"# existing = [{_quoted(pipe_ids[0])}]",
        limits="\n".join(f"{key} = {value:.10g}" for key, value in limits.items()),
        node_limits="".join(
            f"\n{_quoted(node)} = {{ min_pressure_m = {own['min_pressure_m']:.10g} }}"
            for node, own in by_node.items()
        ),
        groups="".join(f"\n[[groups]]\n{tomli_w.dumps(group)}" for group in groups or []),
        flow=f"{network.demand_m3_s.clip(min=0).sum():.4g}",
    )
    return {
        "network.inp": network.inp.raw,
        catalog_name: read_bytes(catalog or HERE / "catalog.csv"),
        "problem.toml": statement.encode(),
    }


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def write_folder(folder: Path, files: dict[str, bytes]) -> None:
    """Write the files into a new or empty folder."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(
                f"{folder} exists already. Name a new folder: wdnlab new NETWORK FOLDER"
            )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Name another folder.") from None
    for name, data in files.items():
        write_atomic(folder / name, data)
