"""Cleaning and quality checks of RINEX observations."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.rinex.batch import CleanedFile, References, check_files, clean_files
    from semidyn.rinex.options import CleaningOptions, QualityOptions
    from semidyn.rinex.preparation import PreparedDay, StationDayJob, prepare_station_day
    from semidyn.rinex.quality import QualityRecord
    from semidyn.rinex.tables import quality_frame

__all__ = [
    "CleanedFile",
    "CleaningOptions",
    "PreparedDay",
    "QualityOptions",
    "QualityRecord",
    "References",
    "StationDayJob",
    "check_files",
    "clean_files",
    "prepare_station_day",
    "quality_frame",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "batch": ["CleanedFile", "References", "check_files", "clean_files"],
        "options": ["CleaningOptions", "QualityOptions"],
        "preparation": ["PreparedDay", "StationDayJob", "prepare_station_day"],
        "quality": ["QualityRecord"],
        "tables": ["quality_frame"],
    },
)
