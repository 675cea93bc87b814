from semidyn.core.ellipsoid import to_geocentric
from semidyn.formats.position_sets import PositionSet
from tests.support.frames import block_velocities, write_areas, write_yu_sets
from tests.support.workspaces import write_settings


def prepare(folder, shared_data):
    write_settings(folder / "network")
    write_yu_sets(folder)
    write_areas(folder / "blocks.geojson")
    table = block_velocities(32)
    table.to_csv(folder / "velocities.csv", index=False)
    table[["station", "lon", "lat"]].to_csv(folder / "plan.csv", index=False)
    xyz_m = to_geocentric(table["lon"], table["lat"])
    positions = PositionSet.of(list(table["station"]), xyz_m, 2020.0, frame="IGS20")
    positions.table().to_csv(folder / "positions.csv", index=False)
