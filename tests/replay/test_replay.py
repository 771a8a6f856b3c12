import json
import re

import pytest

from simulators.brake import Carriage
from tests.support import cli, modbus_axis, modbus_device, write_config

# The sample load, whose worst case is 162.54 mm, with the air falling in the last row.
ROWS = [(0.0, 45.4, 0.25, 90, 6.0), (0.25, 45.4, 0.5, 90, 6.0), (0.5, 45.4, 0.0, 90, 5.4)]
NAMES = ("mass", "speed", "orientation", "pressure")


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def dated(pattern):
    return lines([("time", *NAMES), *((pattern.format(row[0]), *row[1:]) for row in ROWS)], ";")


CLEAN = lines([("time", *NAMES), *ROWS])
LOGS = {
    "clean": CLEAN.encode(),
    "german": ("Prüfstand 3\n\n" + CLEAN.title().replace(",", ";").replace(".", ",").replace("\n", "\r\n\r\n")).encode(
        "cp1252"
    ),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "units": lines(
        [
            ("Time [ms]", "Mass", "Speed [mm/s]", "Orientation (°)", "Pressure"),
            *((t * 1e3, m, v * 1e3, o, p) for t, m, v, o, p in ROWS),
        ]
    ).encode(),
    "units row": CLEAN.replace("\n", "\ns,kg,m/s,deg,bar\n", 1).encode(),
    "iso": dated("2026-03-01T14:32:{:06.3f}Z").encode(),
    "day-first": dated("01.03.2026 14:32:{:06.3f}").encode(),
    "month-first": dated("3/25/2026 2:32:{:06.3f} PM").encode(),
    "twincat": (
        "Name\tscope\n\n"
        + lines([[c for n in NAMES for c in ("Name", n)], ["SampleTime[ms]", "0,25"] * 4], "\t")
        + lines([[c for value in row[1:] for c in (row[0] * 1e3, value)] for row in ROWS], "\t")
        + "600\t45.4\nEOF\n"
    ).encode(),
    "wincc": lines(
        [
            ("VarName", "TimeString", "VarValue", "Validity", "Time_ms"),
            *(
                (n, "x", v, 1, f"{45971e6 + row[0] / 0.0864:.4f}")
                for row in ROWS
                for n, v in zip(NAMES, row[1:], strict=True)
            ),
            ("$RT_COUNT$", 12),
        ],
        ";",
    )
    .replace(".", ",")
    .encode(),
    "codesys": (
        "[key]; [value]\n"
        + "".join(
            f"{at}.Variable; PLC_PRG.{n}\n{at}.Data;\n"
            + "".join(f"; {row[0] * 1e3:.0f}; {row[at + 1]}\n" for row in ROWS)
            for at, n in enumerate(NAMES)
        )
    ).encode(),
}


@pytest.fixture
def replay(tmp_path):
    def run(log, *options):
        (tmp_path / "log.csv").write_bytes(log if isinstance(log, bytes) else log.encode())
        done = cli(
            "replay", write_config(tmp_path, modbus_device(1) + modbus_axis()), tmp_path / "log.csv", "--json", *options
        )
        return json.loads(done.stdout)["axes"]["z"] if done.returncode == 0 else done.stderr

    return run


@pytest.mark.parametrize("name", LOGS)
def test_every_layout_and_spelling_gives_the_same_result(replay, name):
    found = replay(LOGS[name])
    assert found["max_stop_distance_mm"] == pytest.approx(162.54, abs=0.01)
    assert [(event["time_s"], event["warning"]) for event in found["timeline"]] == [(0.5, "RELEASE_PRESSURE_LOW")]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (dated("01/03/2026 14:32:{:06.3f}"), "line 2.*--date-order"),
        ("time;mass;speed;orientation;pressure\n0;1,250;1;90;6", "line 2.*--decimal"),
        (CLEAN + "0.1,45,0,90,6", "line 5.*backward"),
        (CLEAN + "1,45,4,0,90,6", "line 5.*more cells"),
        (CLEAN.replace("speed", "velocity"), "--column speed=NAME"),
        ("", "empty"),
        (lines([("time", *NAMES), *((46000 + row[0] / 86400, *row[1:]) for row in ROWS)]), "line 2.*time=d"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(replay, log, message):
    assert re.search(f"log.csv.*{message}", replay(log))


def test_a_gap_is_unknown_and_another_brake_can_be_tried(replay, tmp_path):
    found = replay(CLEAN + "10.5,45.4,0,90,6", "--stale-after", "1 s", "--count", "2", "--report", tmp_path / "r.pdf")
    assert (found["unknown_s"], found["units"]["speed"]) == (9, "m/s")
    assert found["min_holding_factor"] == pytest.approx(2000 / 467.5, abs=0.01)
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")


def test_a_logged_stop_is_measured(replay):
    car, rows = Carriage(45.4, 90, speed=-0.5), [("time", *NAMES, "estop"), (0, 45.4, -0.5, 90, 6, "FALSE")]
    car.cut_drive()
    for step in range(1, 100):
        car.coast(0.005)
        rows.append((step * 0.005, 45.4, car.speed, 90, 6, "TRUE"))
    (stop,) = replay(lines(rows))["stops"]
    assert stop["measured_distance_mm"] == pytest.approx(-car.position * 1e3, abs=stop["uncertainty_mm"])
