"""The IGS name of an antenna: 15 columns of type, a blank, and 4 of radome."""

NO_RADOME = "NONE"
_UNKNOWN_RADOMES = {"", "----", "-----", "????"}


def split_antenna_name(name: str) -> tuple[str, str]:
    """The type and the radome, wherever the radome was typed. A blank radome is NONE."""
    name = name.upper().rstrip()
    words = name.split()
    in_its_columns = len(words) >= 2 and len(name) - len(words[-1]) == 16 and len(name) <= 20
    if in_its_columns or (len(words) == 2 and len(words[1]) == 4):
        return " ".join(words[:-1]), normal_radome(words[-1])
    if len(words) == 1 and len(name) == 20:
        return name[:16].strip(), normal_radome(name[16:])
    return " ".join(words), NO_RADOME


def normal_radome(radome: str) -> str:
    radome = radome.strip().upper()
    return NO_RADOME if radome in _UNKNOWN_RADOMES else radome


def join_antenna_name(antenna_type: str, radome: str) -> str:
    """Twenty columns. A name too long to be an IGS one keeps its text and gets no radome."""
    if len(antenna_type) > 16 or not antenna_type:
        return f"{antenna_type:<20.20}"
    return f"{antenna_type:<16}{radome:<4.4}"
