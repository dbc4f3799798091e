"""What a price list says of a pipe, beside its size and its price."""

from typing import NamedTuple


class Product(NamedTuple):
    """What to order, in the words of a price list. A text is empty if the list does not give it."""

    code: str
    description: str
    material: str
    outside_m: float  # NaN if it is not known
    pressure_class: str
    currency: str
