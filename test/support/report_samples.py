"""A plan whose names look like markup, and a run of it in which much goes wrong."""

from pstn_dispatch.fleet.journal import records
from pstn_dispatch.fleet.journal.writing import encode

SCRIPT, RED, ROBOT = "<script>alert(1)</script>", "[red]", '"><img src=x>'
MEET = "[bold]<b>meet</b>"
PLAN = f"""\
name: </title><i>plan
time_unit: min
robots:
  '{ROBOT}':
    tasks:
      - {{name: "{SCRIPT}", duration: {{normal: {{mean: 6, sd: 2}}}}, retries: 1}}
  b:
    tasks:
      - {{name: "{RED}", duration: {{normal: {{mean: 2, sd: 1}}}}}}
constraints:
  - {{name: "{MEET}", from: "{SCRIPT}.end", to: "{RED}.end", min: -1, max: 1}}
"""
PLANNED = {"origin": 0, f"{SCRIPT}.start": 0, f"{SCRIPT}.end": 360, f"{RED}.start": 240, f"{RED}.end": 360}
HEADER = records.Header("run1", PLAN, "drea", 0, planned=PLANNED)
BEGINNING = [
    HEADER,
    records.Origin(0, 0),
    records.Risk(0, 0.5, 0.4),
    records.Executed(0, f"{SCRIPT}.start"),
    records.Started(0, SCRIPT, 1, ROBOT),
    records.Ended(60, SCRIPT, 1, records.FAILED, "<u>blocked</u> \ud800"),
    records.Started(60, SCRIPT, 2, ROBOT),
]
END = [
    records.RobotNews(100, "b", "silent"),
    records.Executed(300, f"{RED}.start"),
    records.Started(300, RED, 1, "b"),
    records.Risk(300, None, 0.25),
    records.Ended(390, RED, 1, records.SUCCEEDED),
    records.Violated(450, MEET, f"{SCRIPT}.end", f"{RED}.end", 1, False, ""),
    records.Ended(540, SCRIPT, 2, records.SUCCEEDED),
    records.Violated(540, MEET, f"{SCRIPT}.end", f"{RED}.end", 90, True, ""),
    records.Finished(540, records.FAILED, f"{MEET} broke"),
]


def append(path, lines):
    with path.open("ab") as file:
        file.write(b"".join(map(encode, lines)))
    return path
