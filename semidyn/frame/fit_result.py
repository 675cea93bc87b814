"""A fitted transformation with its tests, as tables and as a summary."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.local_axes import enu_rotation_at, to_enu
from semidyn.formats.position_sets import PositionSet
from semidyn.frame.principal_strains import PrincipalStrains, principal_strains
from semidyn.frame.transformation import NAMES, Estimates, Model, Transformation


@dataclass(frozen=True)
class ModelTest:
    """The F test of the affine model's five further parameters."""

    statistic: float
    p_value: float
    preferred: Model


@dataclass(frozen=True, eq=False)
class FrameFit:
    transformation: Transformation
    residuals: pd.DataFrame
    centre_xyz_m: FloatArray
    variance_factor: float
    redundancy: int
    rate_redundancy: int
    weighted: bool
    model_test: ModelTest | None
    significance: float
    notes: tuple[str, ...]

    @property
    def used(self) -> pd.DataFrame:
        return self.residuals[self.residuals["removed"] == ""]

    @property
    def rms_m(self) -> float:
        """Of one coordinate. Yu (2009) prints a figure that divides by 4n in place of 3n."""
        return self._rms("d{}_mm")

    def strains(self, horizontal: bool = False, rates: bool = False) -> PrincipalStrains | None:
        """Of an affine fit, with axes in east, north and up at the network's centre."""
        estimates = self.transformation.rates if rates else self.transformation.parameters
        if self.transformation.model != "affine" or estimates is None:
            return None
        return principal_strains(estimates, enu_rotation_at(self.centre_xyz_m)[: 3 - horizontal])

    def parameter_table(self) -> pd.DataFrame:
        """`parameter,value,sigma,p_value,significant`, by Student's t."""
        parts = [self._tested(self.transformation.parameters, "", self.redundancy)]
        if self.transformation.rates:
            parts.append(self._tested(self.transformation.rates, "_yr", self.rate_redundancy))
        return pd.concat(parts, ignore_index=True)

    def summary(self) -> dict[str, object]:
        """`Transformation.from_json` reads it back."""
        record, table = self.transformation.as_record(), self.parameter_table()
        bulky = {key: record.pop(key) for key in ("covariance", "covariance_yr") if key in record}
        for row in table[~table["parameter"].isin(list(record))].itertuples():
            record |= {str(row.parameter): row.value, f"sigma_{row.parameter}": row.sigma}
        record |= {"rms_m": self.rms_m, "stations": len(self.used), "weighted": self.weighted}
        record |= {"variance_factor": self.variance_factor, "redundancy": self.redundancy}
        if self.transformation.rates:
            record["velocity_rms_m_yr"] = self._rms("dv{}_mm_yr")
        if test := self.model_test:
            record |= {"f_statistic": test.statistic, "f_p_value": test.p_value}
            record["preferred_model"] = test.preferred
        removed = self.residuals[self.residuals["removed"] != ""]
        told = {
            "significant": list(table.loc[table["significant"], "parameter"]),
            "removed": dict(zip(removed["station"], removed["removed"], strict=True)),
            "notes": self.notes,
        }
        return record | self._at_centre() | self._strain_summary() | told | bulky

    def _at_centre(self) -> dict[str, object]:
        """Translations at the geocentre say little of how a small network moved; this does."""
        place = to_geographic(self.centre_xyz_m)
        moved = self.transformation.apply(PositionSet.of(["centre"], self.centre_xyz_m))
        shift_mm = 1e3 * to_enu(moved.xyz_m[0] - self.centre_xyz_m, self.centre_xyz_m)
        shifts = {f"centre_d{axis}_mm": mm for axis, mm in zip("enu", shift_mm, strict=True)}
        return {"centre_lon": float(place.lon_deg), "centre_lat": float(place.lat_deg), **shifts}

    def _strain_summary(self) -> dict[str, object]:
        record: dict[str, object] = {}
        for suffix in ("", "_yr"):
            whole, level = (self.strains(flat, bool(suffix)) for flat in (False, True))
            if whole and level:
                record |= {
                    f"principal_strains_ppb{suffix}": whole.strains_ppb,
                    f"sigma_principal_strains_ppb{suffix}": whole.sigmas_ppb,
                    f"principal_axes_enu{suffix}": whole.axes,
                    f"sigma_principal_axes_deg{suffix}": whole.axis_sigmas_deg,
                    f"least_horizontal_azimuth_deg{suffix}": level.azimuths_deg[0],
                    f"sigma_least_horizontal_azimuth_deg{suffix}": level.axis_sigmas_deg[0],
                }
        return record

    def _tested(self, estimates: Estimates, suffix: str, redundancy: int) -> pd.DataFrame:
        names = list(NAMES[self.transformation.model])
        values, sigmas = [*estimates.values], [*estimates.sigmas]
        whole, level = (self.strains(flat, bool(suffix)) for flat in (False, True))
        if whole and level:
            names += ["scale_ppb", *(f"principal_{rank}_ppb" for rank in (1, 2, 3))]
            names += ["least_horizontal_ppb", "greatest_horizontal_ppb"]
            values += [whole.strains_ppb.mean(), *whole.strains_ppb, *level.strains_ppb]
            scale_sigma = np.sqrt(estimates.covariance[6:9, 6:9].sum()) / 3
            sigmas += [scale_sigma, *whole.sigmas_ppb, *level.sigmas_ppb]
        with np.errstate(divide="ignore", invalid="ignore"):
            p_values = 2 * stdtr(redundancy, -np.abs(np.divide(values, sigmas)))
        columns = {"parameter": [name + suffix for name in names], "value": values, "sigma": sigmas}
        return pd.DataFrame(columns).assign(
            p_value=p_values, significant=p_values < self.significance
        )

    def _rms(self, pattern: str) -> float:
        residuals_mm = self.used[[pattern.format(axis) for axis in "enu"]].to_numpy(np.float64)
        return float(np.sqrt(np.nanmean(residuals_mm**2))) / 1e3
