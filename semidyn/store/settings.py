"""The sections of `semidyn.toml`."""

from semidyn.core.options import Options


class Settings(Options):
    """Settings of a semidyn workspace. Relative paths start at this file's folder."""

    name: str = "GNSS network"
    """The network's name, shown in reports and written into models."""
