from semidyn.model import write_model
from tests.support.velocity_fields import planted_model


def prepare(folder, shared_data):
    write_model(planted_model(frame="ITRF94", datum_crs="EPSG:3823"), folder / "model")
    (folder / "points.csv").write_text("id,lon,lat,h\nA,121,23.5,10\n")
    (folder / "survey.csv").write_text("id,lon,lat,h,epoch\nA,121,23.5,10,2026-03-15\n")
