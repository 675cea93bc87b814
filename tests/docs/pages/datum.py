from datetime import timedelta

from semidyn.solve import combine_subnetworks, save_subnetwork, write_solution
from tests.docs.pages.engine import write_frame
from tests.support.gnss import DAY, PLACES, TRUTH, made_up_subnetwork


def prepare(folder, shared_data):
    write_frame(folder)
    for offset in range(3):
        part = made_up_subnetwork("all", TRUTH, DAY + timedelta(days=offset))
        write_solution(combine_subnetworks([part]), folder / "results")
    save_subnetwork(part, folder / "subnetworks/all.npz")
    rows = [f"{name},{lon},{lat},20,30,0" for name, (lon, lat, _) in PLACES.items()]
    header = "station,lon,lat,ve_mm_yr,vn_mm_yr,vu_mm_yr"
    (folder / "velocities.csv").write_text("\n".join([header, *rows]))
    x_m, y_m, z_m = TRUTH["BBBB"] + 0.4
    (folder / "official.csv").write_text(f"station,x_m,y_m,z_m\nBBBB,{x_m},{y_m},{z_m}")
