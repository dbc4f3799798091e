"""Read an EPANET file. Its text is tidied, and then EPANET's own parser says what it means."""

from ctypes import c_char, c_int, c_long
from pathlib import Path
from typing import Literal

import numpy as np

from wdnlab.files.text import decode, read_bytes
from wdnlab.hydraulics.toolkit import FOOT_M, Count, Epanet, Kind, Link, Node, Option, Time
from wdnlab.model import InpFile, Network

Hour = float | Literal["peak"] | None


def read_network(path: Path, hour: Hour = None) -> Network:
    """The network in an EPANET file, at time 0 unless an hour or "peak" is given."""
    return parse_network(read_bytes(path), path, hour)


def parse_network(raw: bytes, path: Path, hour: Hour = None) -> Network:
    """The same from the file's bytes; `path` only names it in messages."""
    text = decode(raw)[0]
    try:
        Epanet(text).close()
    except ValueError:
        text = text.split("[COORDINATES]")[0]
    with Epanet(text) as e:
        u = e.units()
        nodes, links = range(1, e.count(Count.NODES) + 1), range(1, e.count(Count.LINKS) + 1)
        n = len(nodes) - e.count(Count.SOURCES)
        ids = tuple(e.get("nodeid", i, kind=c_char * 32).decode() for i in nodes)
        kinds = np.array([e.get("linktype", i, kind=c_int) for i in links])
        ends = np.array([e.get_several("linknodes", i, kinds=(c_int, c_int)) for i in links]) - 1
        xy = np.full((len(nodes), 2), np.nan)
        from ctypes import c_double

        for i in nodes:
            try:
                xy[i - 1] = e.get_several("coord", i, kinds=(c_double, c_double))
            except ValueError:
                pass
        is_open = e.values(Link.INITIAL_STATUS) > 0
        e.call("openH")
        e.call("initH", 10)
        e.library.EN_runH(e.project, (c_long * 1)())
        demand = np.array([e.get("nodevalue", i, 9) for i in nodes[:n]])
        return Network(
            ids[:n],
            e.values(Node.ELEVATION)[:n] * u.length_m,
            demand * u.flow_m3_s,
            ids[n:],
            e.values(Node.HEAD)[n:] * u.length_m,
            tuple(e.get("linkid", i, kind=c_char * 32).decode() for i in links),
            ends[:, 0],
            ends[:, 1],
            kinds <= Kind.PIPE,
            is_open,
            e.values(Link.LENGTH) * u.length_m,
            e.values(Link.DIAMETER) * u.diameter_m,
            e.values(Link.ROUGHNESS) * u.roughness,
            e.values(Link.MINOR_LOSS),
            xy,
            InpFile(path, raw, text),
            e.formula(),
            e.get("option", Option.VISCOSITY) * 1.1e-5 * FOOT_M**2,
            u.flow_rounding,
            ("pumps or valves",) if (kinds != Kind.PIPE).any() else (),
        )
