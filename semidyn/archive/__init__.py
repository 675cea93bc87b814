"""Where files come from: sources, name templates, products and unpacking."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.archive.fetcher import Fetcher
    from semidyn.archive.options import (
        ObservationOptions,
        ObservationSource,
        ProductOptions,
        ProductSource,
    )
    from semidyn.archive.products import Products
    from semidyn.archive.station_files import Discovery
    from semidyn.archive.supply import Delivery
    from semidyn.archive.unpack import read_unpacked

__all__ = [
    "Delivery",
    "Discovery",
    "Fetcher",
    "ObservationOptions",
    "ObservationSource",
    "ProductOptions",
    "ProductSource",
    "Products",
    "read_unpacked",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "fetcher": ["Fetcher"],
        "options": ["ObservationOptions", "ObservationSource", "ProductOptions", "ProductSource"],
        "products": ["Products"],
        "station_files": ["Discovery"],
        "supply": ["Delivery"],
        "unpack": ["read_unpacked"],
    },
)
