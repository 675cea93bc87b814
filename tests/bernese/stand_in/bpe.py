"""Behaves as Bernese's BPE is documented to, and solves nothing.

It demands a listed and complete campaign, then reports each station at its a priori position plus
(1, 2, 3) cm. The file $U/faults names, one attempt a line, how it is to fail.
"""

import os
import subprocess
import sys
from pathlib import Path

name, year, session, log_name, status_name = sys.argv[1:]
user, campaign = Path(os.environ["U"]), Path(os.environ["P"], name)
is_54 = os.environ["STAND_IN_VERSION"] == "5.4"
fault, *later = (user / "faults").read_text().split("\n")
(user / "faults").write_text("\n".join(later))
kind, _, culprit = fault.partition(" ")


def fail(step, message):
    line = f"20-Dec-2026 01:02:03  {year[2:]}{session}  {step}_000 RXOBV3: Script finished  ERROR"
    (campaign / "BPE" / f"{log_name}.OUT").write_text(f"{line}\n")
    (campaign / "BPE" / f"SD{year[2:]}{session}_{step}_000.LOG").write_text(
        f" ### SR GETRCV: A harmless warning\n\n {message}\n\nCall to RXOBV3 failed\n"
    )
    print("User script error")
    sys.exit(1)


if f'"${{P}}/{name}"' not in (user / "PAN/MENU_CMP.INP").read_text():
    sys.exit("BPE error: the campaign is not in the list")
(campaign / "BPE" / status_name).write_text("running\n")
for pattern in ("ORB/*.PRE", "ORB/*.IEP", "*/*.ATX", "*/SESSIONS.SES"):
    if not list(campaign.glob(pattern)):
        fail("001", f"*** SR OPNFIL: OPEN FAILED\n      FILE NAME: {pattern}")
stations = sorted(path.name[:4] for path in campaign.glob(f"RAW/????{session}.{year[2:]}O"))
equipment = (campaign / "STA/SEMIDYN.STA").read_text().split("TYPE 002")[1]
for station in stations:
    if f"\n{station}" not in equipment or (kind == "unlisted" and station == culprit):
        fail("222", f"*** SR RXOSTA: RINEX station name not listed\n      Station name : {station}")
if kind == "crash":
    fail("511", "*** SR SYMINVG: Too many parameters")
if kind == "hang":
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
    (user / "child").write_text(str(child.pid))
    child.wait()

epoch = f"{year[2:]}:{session[:3]}:43200"
lines = [f"%=SNX 2.01 XXX {epoch} XXX {epoch} {epoch} P 00000 1 S", "+SOLUTION/ESTIMATE"]
for row in (campaign / "STA/SEMIDYN.CRD").read_text().splitlines()[6:]:
    _, station, *xyz = row.split()[:5] or [0, ""]
    if station in stations and not (kind == "drop" and station == culprit):
        for axis, value, shift in zip("XYZ", xyz, (0.01, 0.02, 0.03), strict=True):
            place = f"{len(lines) - 1:6d} STA{axis}   {station}  A    1 {epoch} m    2"
            lines.append(f"{place} {float(value) + shift:21.14E} {2e-4:11.5E}")
stem = f"FIN_{year}{session}" if is_54 else f"F1_{year[2:]}{session}"
if kind != "silent":
    (campaign / f"SOL/{stem}.SNX").write_text(
        "\n".join([*lines, "-SOLUTION/ESTIMATE", "%ENDSNX\n"])
    )
(campaign / f"SOL/{stem}.NQ0").write_bytes(b"\0normal equations")
(campaign / f"OUT/{stem}.OUT").write_text("ADDNEQ2\n")
(campaign / "OUT/WARNING.ERR").write_text(" ### SR HARMLESS: not empty\n")
(campaign / "BPE" / f"{log_name}.OUT").write_text("Script finished  OK\n")
