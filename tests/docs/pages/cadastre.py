import shutil

from tests.support.sheets import SHEET_5, four_sheets


def prepare(folder, shared_data):
    for source, name in zip(SHEET_5, ("points.csv", "conditions.csv"), strict=True):
        shutil.copyfile(source, folder / name)
    four_sheets().write(folder / "sheets")
    rows = [f"1,{corner},700" for corner in ("M531", "M174", "M178")]
    (folder / "parcels.csv").write_text("\n".join(["parcel,id,registered_area_m2", *rows]))
