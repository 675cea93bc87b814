"""The table of subnetworks: `group,station`."""

from semidyn.formats.table import STATION, Column, Table

GROUP_COLUMNS = (Column("group"), STATION)


def groups_of(table: Table) -> dict[str, tuple[str, ...]]:
    groups: dict[str, tuple[str, ...]] = {}
    for name, code in dict.fromkeys(zip(table.texts("group"), table.texts("station"), strict=True)):
        groups[name] = (*groups.get(name, ()), code)
    return groups
