"""Read an EPANET file. Its text is tidied, and then EPANET's own parser says what it means.

In the order of the work: `lines` splits the text, `tidy` and `versions` mend it, `errors` opens it
in EPANET, `times` sets its times, and `network` takes the numbers. `writer` goes the other way.
"""

from wdnlab.files.inp.network import parse_network, read_network

__all__ = ["parse_network", "read_network"]
