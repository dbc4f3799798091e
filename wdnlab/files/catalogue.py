"""Price lists."""

import csv
from pathlib import Path

import numpy as np

from wdnlab.model import Catalogue, Network


def read_catalogue(path: Path, network: Network) -> tuple[Catalogue, list[str]]:
    """The sizes on sale, and notices."""
    header, *rows = csv.reader(path.read_text().splitlines())
    diameter, cost = np.array([row[:2] for row in rows], float).T
    roughness = np.array([row[2] for row in rows], float) if "roughness" in header else None
    unit = 0.001 if "mm" in header[0] else 0.0254
    return Catalogue(diameter * unit, cost / (0.3048 if "ft" in header[1] else 1), roughness), []
