"""How sheets are fitted and judged."""

from dataclasses import dataclass

from semidyn.cadastre.transform import Model
from semidyn.core.errors import InputError


@dataclass(frozen=True)
class SheetRules:
    model: Model = "affine"
    screening: bool = True
    correction_limit_m: float | None = None
    """The most that a map point may be corrected by, such as 0.3 mm at the map's scale."""
    reweight_share: float = 0.0
    """A correction over the limit by no more than this share is passed to its field point."""
    interpolation_power: int = 0
    """With 1 or 2, other points take the corrections around them by inverse distance."""
    significance: float = 0.05
    """Of the test of the variance factor."""
    relinearise: bool = True
    """False keeps the conditions at the measured coordinates, as Liu et al. (2004) did."""

    def __post_init__(self) -> None:
        if not 0 < self.significance < 1:
            raise InputError("the significance must lie between 0 and 1", "Try 0.05.")
        if self.correction_limit_m is not None and not self.correction_limit_m > 0:
            raise InputError("the limit of corrections must be above zero", "Check the scale.")
        if self.reweight_share and self.correction_limit_m is None:
            raise InputError("reweighting needs a limit of corrections", "Give the map's scale.")
