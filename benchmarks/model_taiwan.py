"""Strain in south-western Taiwan and datum advice by county, beside the published ones.

python -m benchmarks.model_taiwan
"""

import numpy as np
import pandas as pd

from benchmarks.common import DATA
from benchmarks.model_cross_validation import nlsc_velocities, taiwan_faults
from semidyn.core.time import parse_time
from semidyn.field import StationVectors, fit_field, screen_velocities, strain_rates
from semidyn.formats.areas import Area, read_areas
from semidyn.model import ModelDescription, build_model, datum_fitness, read_tolerances

# Chen et al. (2017) judged these by eye, for 2020. Keys are the boundary file's older names.
OLD, NEWER, RENEW = "TWD97", "TWD97[2010]", "renew"
COUNTIES = {
    "Keelung": (OLD, "基隆市"),
    "Taipei": (OLD, "台北市"),
    "New Taipei": (OLD, "台北縣"),
    "Taoyuan": (OLD, "桃園縣"),
    "Hsinchu City": (OLD, "新竹市"),
    "Hsinchu County": (OLD, "新竹縣"),
    "Changhua": (OLD, "彰化縣"),
    "Miaoli": (NEWER, "苗栗縣"),
    "Taichung": (NEWER, "台中縣 台中市"),
    "Nantou": (NEWER, "南投縣"),
    "Yunlin": (NEWER, "雲林縣"),
    "Chiayi City": (NEWER, "嘉義市"),
    "Chiayi County": (NEWER, "嘉義縣"),
    "Tainan": (NEWER, "台南縣 台南市"),
    "Kaohsiung": (NEWER, "高雄縣 高雄市"),
    "Pingtung": (NEWER, "屏東縣"),
    "Yilan": (NEWER, "宜蘭縣"),
    "Hualien": (RENEW, "花蓮縣"),
    "Taitung": (RENEW, "台東縣"),
}


def field_of(table):
    stations = StationVectors.from_velocities(table.drop(columns="vu_mm_yr"))
    return fit_field(screen_velocities(stations).kept)


def strain():
    field = field_of(nlsc_velocities())
    rates = strain_rates(
        field, *np.meshgrid(np.arange(120.2, 120.71, 0.05), np.arange(22.8, 23.51, 0.05))
    )
    yujing = strain_rates(field, 120.46, 23.12).iloc[0]
    quartiles = rates.east_ustrain_yr.quantile([0.75, 0.5, 0.25]).round(2).tolist()
    print(f"East-west rate, quartiles: {quartiles}; Hsu (2001): mostly -0.3 to -0.8")
    print(
        f"At Yujing: {yujing.east_ustrain_yr:.2f} ± {yujing.east_sigma_ustrain_yr:.2f}; Hsu: -1.3"
    )
    print(f"Median rotation: {rates.rotation_urad_yr.median():.2f}; Hsu: -0.1 to -0.2")

    folder = DATA / "series" / "answers" / "taiwan-strain-sw"
    names = ["station", "lon", "lat", *(f"{k}{a}_mm_yr" for k in "vs" for a in "enu")]
    lon, lat, _, least, azimuth_deg = np.loadtxt(folder / "strain_n.gmt").T
    rates = strain_rates(
        field_of(pd.read_csv(folder / "vel.dat", sep=r"\s+", names=names)), lon, lat
    )
    turn_deg = np.abs((rates.shortening_azimuth_deg - azimuth_deg + 90) % 180 - 90)[least < -0.5]
    print(
        f"Shortening at {len(lon)} published nodes, from the same velocities: correlation "
        f"{np.corrcoef(rates.least_ustrain_yr, least)[0, 1]:.2f}, median difference "
        f"{np.median(np.abs(rates.least_ustrain_yr - least)):.2f}, "
        f"in azimuth {turn_deg.median():.1f}°"
    )


def counties():
    import shapely

    path = DATA / "series" / "taiwan-geography" / "twCounty2010.topo.json"
    outlines = {area.name: area.outline for area in read_areas(path)}
    areas = [
        Area(name, shapely.union_all([outlines[part] for part in parts.split()]))
        for name, (_, parts) in COUNTIES.items()
    ]
    description = ModelDescription("Taiwan", parse_time("2010"), relative_to="KMNM")
    model = build_model(nlsc_velocities().drop(columns="vu_mm_yr"), description, taiwan_faults())
    classes = read_tolerances()[:4]
    old, newer = (
        datum_fitness(model, parse_time("2020"), areas, parse_time(epoch), classes).areas
        for epoch in ("1997", "2010")
    )
    old["advice"] = np.select(
        [old.verdict == "holds", newer.verdict == "holds"], [OLD, NEWER], RENEW
    )
    table = old.pivot(index="area", columns="tolerance", values="advice")
    table = table.loc[list(COUNTIES), [each.name for each in classes]]
    published = pd.Series({name: advice for name, (advice, _) in COUNTIES.items()})
    agreement = table.eq(published, axis=0).sum()
    table.insert(0, "published", published)
    table["µstrain/yr"] = (newer.groupby("area").change_mm.first() / 10).round(2)
    print(
        f"\n{table.to_string()}\n\nCounties in agreement, of {len(table)}:\n{agreement.to_string()}"
    )


if __name__ == "__main__":
    strain()
    counties()
