"""The assessment of eleven published earthquakes, and the least magnitude that matters.

python -m benchmarks.quake_assessment
"""

import pandas as pd
import shapely

from benchmarks.common import DATA
from benchmarks.quake_data import EVENTS, OPTIONS
from semidyn.core.coastline import land_rings
from semidyn.core.lattice import Extent
from semidyn.quake import assess_earthquake, threshold_map

TAIWAN = Extent(119.5, 21.5, 122.5, 25.5)


def main():
    published = pd.read_csv(DATA.parent / "tables" / "nlsc2017_earthquakes.csv", index_col="name")
    table = published[["magnitude", "max_horizontal_mm"]].copy()
    for label, options in (("preset", OPTIONS), ("no preset", None)):
        found = [assess_earthquake(EVENTS[name], options) for name in table.index]
        table[f"{label} (mm)"] = [each.max_horizontal_mm for each in found]
        table[f"{label}: grid"] = [each.needs_model for each in found]
    print(table.to_string())

    nodes = threshold_map(TAIWAN, (5, 10, 15, 20, 25), OPTIONS)
    land = shapely.MultiPolygon([shapely.Polygon(ring) for ring in land_rings(*TAIWAN)])
    offshore_deg = shapely.distance(land, shapely.points(nodes[["lon", "lat"]].to_numpy()))
    nodes["where"] = pd.cut(
        offshore_deg, [-1, 0, 0.25, 0.5], labels=["land", "0-25 km", "25-50 km"]
    )
    print("\nMedian least ML; published: 6.1 on land, about 6.4 at 25 km deep, more offshore")
    print(nodes.pivot_table("least_ml", "depth_km", "where", "median").to_string())


if __name__ == "__main__":
    main()
