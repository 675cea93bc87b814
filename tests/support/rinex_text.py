"""Small RINEX and SP3 files written line by line, independently of semidyn's writer."""

from datetime import datetime, timedelta

START = datetime(2020, 1, 5)  # noqa: DTZ001  (GPS time has no zone)
XYZ = "  4027881.0000   306998.0000  4919499.0000"
TYPES = ("C1", "L1", "L2", "P2")


def record(text, label):
    return f"{text:<60}{label}\n"


def type_records(types, version=2, system="G", count=None):
    count = len(types) if count is None else count
    if version == 2:
        rows = ["".join(f"{t:>6}" for t in types[n : n + 9]) for n in range(0, len(types), 9)]
        return "".join(
            record(f"{'' if n else count:>6}{row}", "# / TYPES OF OBSERV")
            for n, row in enumerate(rows)
        )
    rows = [" ".join(types[n : n + 13]) for n in range(0, len(types), 13)]
    leads = [f"{system}{count:5d}"] + [""] * len(rows)
    return "".join(
        record(f"{lead:<7}{row}", "SYS / # / OBS TYPES")
        for lead, row in zip(leads, rows, strict=False)
    )


def header(version=2, types=None, marker="ABCD", antenna="TRM29659.00     SCIS", xyz=XYZ, extra=""):
    default = TYPES if version == 2 else ("C1C", "L1C", "L2W", "C2W")
    return (
        record(
            f"{2.11 if version == 2 else 3.04:9.2f}{'':11}OBSERVATION DATA    M",
            "RINEX VERSION / TYPE",
        )
        + record(marker, "MARKER NAME")
        + record(f"{'101':<20}{'TRIMBLE NETR9':<20}5.0", "REC # / TYPE / VERS")
        + record(f"{'202':<20}{antenna}", "ANT # / TYPE")
        + record(xyz, "APPROX POSITION XYZ")
        + record("        0.1000        0.0020       -0.0030", "ANTENNA: DELTA H/E/N")
        + (types if isinstance(types, str) else type_records(types or default, version))
        + extra
        + record("", "END OF HEADER")
    )


def value(seconds, number, column):
    """What `epoch` writes for one satellite and column."""
    return 20_000_000 + 1000 * number + 100_000 * column + round(seconds) + 0.125


def epoch(seconds, version=2, satellites=("G01", "G02"), columns=4, flag=0, start=START, lock=" "):
    time = start + timedelta(seconds=seconds)
    clock = f"{time.month:2d} {time.day:2d} {time.hour:2d} {time.minute:2d}"
    clock += f"{time.second + time.microsecond / 1e6:11.7f}  {flag}{len(satellites):3d}"
    rows = [
        [f"{value(seconds, int(s[1:]), c):14.3f}{lock}7" for c in range(columns)]
        for s in satellites
    ]
    if version == 3:
        lines = (name + "".join(row) for name, row in zip(satellites, rows, strict=True))
        return f"> {time.year} {clock}\n" + "".join(f"{line}\n" for line in lines)
    names = ["".join(satellites[n : n + 12]) for n in range(0, len(satellites), 12)]
    lines = ("".join(row[n : n + 5]) for row in rows for n in range(0, columns, 5))
    listed = f"\n{'':32}".join(names)
    return f" {time:%y} {clock}{listed}\n" + "".join(f"{line}\n" for line in lines)


def event(flag, records="", version=2, count=None):
    """With a blank date."""
    count = records.count("\n") if count is None else count
    return f"{'' if version == 2 else '>':<{28 if version == 2 else 31}}{flag}{count:3d}\n{records}"


def rinex(seconds=(0, 30, 60), version=2, start=START, **header_fields):
    return header(version, **header_fields) + "".join(
        epoch(s, version, start=start) for s in seconds
    )


def sp3(start, frame="IGS14", agency="IGS"):
    hour = getattr(start, "hour", 0)
    stamp = f"{start.year} {start.month:2d} {start.day:2d} {hour:2d}  0  0.00000000"
    first = f"#cP{stamp} {1:7d} ORBIT {frame:<5} HLM {agency:>4}\n"
    return f"{first}*  {stamp}\nPG01  15000.000000  15000.000000  15000.000000      0.000000\nEOF\n"


def antex(model="IGS14", antennas=("TRM29659.00     SCIS",)):
    blocks = "".join(
        record("", "START OF ANTENNA")
        + record(name, "TYPE / SERIAL NO")
        + record("     0.0", "DAZI")
        + record("     0.0  90.0  90.0", "ZEN1 / ZEN2 / DZEN")
        + record("     1", "# OF FREQUENCIES")
        + record(f"{model}_2000", "SINEX CODE")
        + record("   G01", "START OF FREQUENCY")
        + record("      0.00      0.00     90.00", "NORTH / EAST / UP")
        + "   NOAZI    0.00    0.00\n"
        + record("   G01", "END OF FREQUENCY")
        + record("", "END OF ANTENNA")
        for name in antennas
    )
    top = record("     1.4            M", "ANTEX VERSION / SYST") + record("A", "PCV TYPE / REFANT")
    return top + record("", "END OF HEADER") + blocks


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode("latin-1") if isinstance(content, str) else content)
    return path


def station_info(*entries):
    """Entries of code, start, stop, height; then perhaps its kind, north, east, antenna, dome."""
    text = (
        "*SITE  Station Name      Session Start      Session Stop       Ant Ht   HtCod  Ant N    "
        "Ant E    Receiver Type         Vers                  SwVer  Receiver SN           "
        "Antenna Type     Dome   Antenna SN\n"
    )
    defaults = ("DHARP", 0, 0, "LEIAR25.R4", "LEIT")
    for code, start, stop, up, *rest in entries:
        kind, north, east, antenna, dome = (*rest, *defaults[len(rest) :])
        text += (
            f" {code}  {'A hill':<16}  {start}  {stop}  {up:7.4f}  {kind}  {north:7.4f}  "
            f"{east:7.4f}  {'SEPT POLARX5':<20}  {'5.3.2':<20}   5.32  {'3001':<20}  "
            f"{antenna:<15}  {dome:<5}  7001\n"
        )
    return text
