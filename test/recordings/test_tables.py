import csv
import datetime
import io
import random

import numpy as np
import pytest

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.reading import read_demonstrations
from mixprim_ros.recordings.tables.writer import write_table

TIMES = np.arange(30) / 10
XY = np.column_stack([np.cos(TIMES), 3 * np.sin(2 * TIMES)]).round(4)
ROWS = [(t, x, y) for t, (x, y) in zip(TIMES.tolist(), XY.tolist(), strict=True)]
MIDNIGHT = datetime.datetime(2024, 2, 1, 23, 59, 59)


def table(header="time,x,y", row=lambda t, x, y: f"{t},{x},{y}"):
    return "\n".join([header, *(row(*each) for each in ROWS)]).lstrip("\n") + "\n"


def timed(header, stamp):
    return table(f"{header},x,y", lambda t, x, y: f"{stamp(t)},{x},{y}")


def dated(pattern):
    return timed("when", lambda t: (MIDNIGHT + datetime.timedelta(seconds=t)).strftime(pattern))


def read(tmp_path, content, name="a.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    notes = []
    (demonstration,) = read_demonstrations(tmp_path / name, notify=notes.append, **options)
    return demonstration, "\n".join(notes)


CLEAN = table()
COMMAS = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "    ").replace("\n", " \n  "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "markdown": "| time | x | y |\n|---|---|---|\n"
    + table("", lambda *r: "| {} | {} | {} |".format(*r)),
    "decimal commas": COMMAS,
    "decimal commas and spaces": COMMAS.replace(";", " "),
    "quoted decimal commas": '"' + COMMAS.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Übung für Zoë\n" + CLEAN).encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "titles": "Take 3, by the door\nrate,10\nrobot,panda,7\n30\n\n" + CLEAN,
    "padded title": "Take 3,,\n,,\n" + CLEAN + ",,\n,,\n",
    "sep line": "sep=;\n" + COMMAS,
    "comments": "# made today\n" + CLEAN.replace("\n1.0", " # slow\n% a, b\n// c\n1.0"),
    "header in a comment": "# a fine take\n# " + CLEAN.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "footer": CLEAN + "End of export\n",
    "cut off": CLEAN + "3.0,0.5" + "\0" * 50,
    "capitals": table(" TIME , X,Y "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": table(row=lambda *r: "{},{},{},".format(*r)),
    "trailing separator in header": table("time,x,y,"),
    "row of units": table("time,x,y\ns,m,m"),
    "row of groups": table(",position,\ntime,x,y"),
    "units in names": table(
        "Time (ms),x [mm],y / cm", lambda t, x, y: f"{t * 1e3},{x * 1e3},{y * 100}"
    ),
    "units with spaces": table("Time (s) x [m] y [m]", lambda *r: "{} {} {}".format(*r)),
    "full-width units": table(
        "time\uff08ms\uff09,x\u3010\uff4d\uff4d\u3011,y\u3000\uff3b\u339d\uff3d",
        lambda t, x, y: f"{t * 1e3},{x * 1e3},{y * 100}",
    ),
    "units after a slash": table("t/s,x/mm,y/m", lambda t, x, y: f"{t},{x * 1e3},{y}"),
    "rarer units": table("t,x [in],y [µm]", lambda t, x, y: f"{t},{x / 0.0254},{y * 1e6}"),
    "repeated header": CLEAN.replace("\n1.0,", "\ntime,x,y\n1.0,"),
    "printed lists": table(row=lambda *r: str(list(r))),
    "row names of R": table('"t" "x" "y"', lambda t, x, y: f'"{round(t * 10) + 1}" {t} {x} {y}'),
    "a clock of any name": timed("time_of_arrival", lambda t: t + 5),
    "two clocks": timed("rosbagTimestamp,secs", lambda t: f"{round(t * 1e9)},{t}"),
    "compact dates": dated("%Y%m%dT%H%M%S.%f"),
    "dates among spaces": dated("%Y-%m-%d %H:%M:%S.%f").replace(",", " "),
    "units in cells": table(row=lambda t, x, y: f"{t} s,{x} m,{y}m"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "time second": table("x,t,y", lambda t, x, y: f"{x},{t},{y}"),
    "pandas index": table(",time,x,y", lambda t, x, y: f"{round(t * 10)},{t},{x},{y}"),
    "remarks": table("time,x,y,note", lambda *r: '{},{},{},"so, 1\nmore"'.format(*r)),
    "repeated rows": table(row=lambda *r: "\n".join(["{},{},{}".format(*r)] * 2)),
    "one value a row": table(row=lambda t, x, y: f"{t},{x},\n{t},,{y}"),
    "newest first": "time,x,y\n" + "\n".join(CLEAN.split("\n")[:0:-1]),
    "unix seconds": timed("timestamp", lambda t: f"{1.7e9 + t:.1f}"),
    "unix ms": timed("stamp", lambda t: 1700000000000 + round(t * 1e3)),
    "unix us": timed("t", lambda t: 1700000000000000 + round(t * 1e6)),
    "unix ns": timed("anything", lambda t: 1700000000123456789 + round(t * 1e9)),
    "named ns": timed("time_ns", lambda t: round(t * 1e9)),
    "camel case": timed("elapsedMillis", lambda t: round(t * 1e3)),
    "bare ms": timed("time", lambda t: round(t * 1e3)),
    "bare us": timed("time", lambda t: round(t * 1e6)),
    "bare ns": timed("time", lambda t: 928_000_000_000 + round(t * 1e9)),
    "split stamp": timed(
        "sec,nanosec", lambda t: "{},{}".format(*divmod(round((t + 7) * 1e9), 10**9))
    ),
    "zero header stamps": timed(
        "%time,field.header.stamp", lambda t: f"{round((1.7e9 + t) * 10) * 10**8},0"
    ),
    "iso dates": dated("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "day first": dated("%d.%m.%Y %H:%M:%S.%f"),
    "month first": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "month names": dated("%d %b %Y %H:%M:%S.%f"),
    "time of day": dated("%H:%M:%S.%f"),
    "date and time apart": dated("%Y-%m-%d,%H:%M:%S.%f").replace("when", "Date,Time"),
    "spreadsheet days": timed("time", lambda t: 45000.5 + t / 86400),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_form_gives_the_clean_result(tmp_path, form):
    motion, _ = read(tmp_path, FORMS[form])
    assert motion.names == ("x", "y")
    np.testing.assert_allclose(motion.values, XY, atol=1e-12)
    np.testing.assert_allclose(motion.times, TIMES, atol=1e-6 if "days" in form else 1e-12)


REFUSALS = {
    "": "is empty",
    "time,x,y\n": "no rows of numbers",
    "time,x\n0,1\n": "at least 2",
    CLEAN.replace("0.5,", "0.5,about "): r"line 7, column 'x': 'about 0.8776' is not a number",
    CLEAN.replace("0.0,1.0", "0.0,one"): r"line 2, column 'x'",
    table("").replace("0.0,1.0", "0.0,1.o"): r"line 1, column 'column_2'",
    CLEAN.replace("\n0.5,", "\n#DIV/0!,"): r"line 7, column 'time'",
    CLEAN.replace("0.8776", "inf"): r"line 7, column 'x'.*infinite",
    CLEAN.replace("0.8776,", ""): "line 7: has 2 cells",
    CLEAN.replace(".", ","): "line 1: the header has 3 names.*semicolons",
    "0,0,1,5\n0,05,1,25\n0,1,2,0\n": "line 2.*decimal marks",
    "x\n1,5\n2,25\n3,5\n": "line 1.*decimal",
    COMMAS.replace("0,8776", "1.234"): "line 7.*ambiguous",
    CLEAN + table("", lambda t, x, y: f"{t + 1},{x},{y}"): "line 32: time runs backwards",
    CLEAN + timed("time", lambda t: t + 1): "line 33: time runs backwards",
    FORMS["iso dates"] + "Total,1,2\n": "line 32, column 'when': 'Total' is not a date",
    table("time,x,x"): "2 columns named 'x'",
    timed("time", lambda t: 5): "stands still",
    "date,x\n01/02/2024,1\n02/02/2024,2\n03/02/2024,4\n": "line 3.*day first or month first",
    "time,robot,x\n0,0,1\n0,1,5\n1,0,2\n1,1,6\n": "several motions",
    "PK\x03\x04": "save it as CSV",
    "\x01\x02\x00\x00\x07\x00\x00\x09": "binary",
}


@pytest.mark.parametrize(("content", "cause"), REFUSALS.items(), ids=list(REFUSALS.values()))
def test_a_wrong_or_ambiguous_table_gets_its_place_and_cause(tmp_path, content, cause):
    with pytest.raises(FileError, match=rf"a\.csv.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("header", ["time,x [px],y", "time,x,y\n[s],[px],[m]"])
def test_an_unknown_unit_is_not_dropped_silently(tmp_path, header):
    motion, notes = read(tmp_path, table(header))
    np.testing.assert_array_equal(motion.values, XY)
    assert "'px' is unknown, so these are not converted: x" in notes


def test_without_a_header_only_an_evenly_rising_first_column_is_time(tmp_path):
    motion, notes = read(tmp_path, table(""))
    np.testing.assert_array_equal(motion.values, XY)
    assert "column 1 is taken as time" in notes
    assert read(tmp_path, table(""), time_column="none")[0].values.shape == (30, 3)
    assert read(tmp_path, table(""), columns=["x=2", "y=3"])[0].names == ("x", "y")
    motion, notes = read(tmp_path, table("", lambda t, x, y: f"{-x},{y}"))
    assert motion.times is None
    assert "--time-column 1" in notes


def test_a_guessed_unit_is_told_and_can_be_overruled(tmp_path):
    assert "read in ms" in read(tmp_path, FORMS["bare ms"])[1]
    assert read(tmp_path, FORMS["bare ms"], time_column="time:s")[0].times[-1] == 2900
    assert read(tmp_path, "t,x\n0,1\n5,2\n10,4\n")[0].times[-1] == 10


def test_a_bad_cell_matters_only_in_a_chosen_column(tmp_path):
    motion, _ = read(tmp_path, CLEAN.replace("0.8776", "oops"), columns=[3])
    np.testing.assert_array_equal(motion.values, XY[:, 1:])


def test_holes_are_interpolated_in_time_and_along_the_short_turn(tmp_path):
    motion, _ = read(tmp_path, "t,x,qw,qx,qy,qz\n0,0,1,0,0,0\n1,2,n/a,,,\n4,8,-1,0,0,0\n")
    np.testing.assert_array_equal(motion.values[1], [2, 1, 0, 0, 0])


@pytest.mark.parametrize(("low", "turn"), [(-np.pi, 2 * np.pi), (0.0, 2 * np.pi), (-180.0, 360.0)])
def test_angles_continue_past_a_wrap_also_over_holes_and_between_files(tmp_path, low, turn):
    angles = low + turn * (np.array([[0.99], [1.01]]) + np.linspace(0.0, [2.4, 0.4], 200).T)
    for index, wrapped in enumerate((angles - low) % turn + low):
        wrapped[1:-1:2] = np.nan
        rows = [(time, angle, 0.0) for time, angle in enumerate(wrapped.tolist())]
        write_table(tmp_path / f"{index}.csv", ["t", "yaw", "lift"], rows)
    notes = []
    read_back = read_demonstrations(tmp_path, time_column="t:s", notify=notes.append)
    np.testing.assert_allclose([each.values[:, 0] for each in read_back], angles)
    assert "past the wrap: yaw" in notes[-1]


@pytest.mark.parametrize(("name", "jump"), [("q", 4.0), ("q", 5.5), ("q", 7.0), ("x", 2 * np.pi)])
def test_other_jumps_are_kept(tmp_path, name, jump):
    values = np.linspace(-3.0, -2.0, 30) + jump * (np.arange(30) > 14)
    motion, notes = read(tmp_path, "\n".join([name, *map(str, values)]))
    np.testing.assert_allclose(motion.values[:, 0], values)
    assert not notes


def test_a_remark_that_goes_with_a_column_is_no_series(tmp_path):
    rows = [f"{t},{t / 99},{t // 9 % 2 * 80},{['shut', 'open'][t // 9 % 2]}" for t in range(99)]
    assert read(tmp_path, "\n".join(["t,x,grip,state", *rows]))[0].names == ("x", "grip")


def test_rows_under_a_coarse_clock_are_spread(tmp_path):
    motion, _ = read(tmp_path, timed("time", int))
    np.testing.assert_allclose(motion.times, TIMES)
    np.testing.assert_array_equal(motion.values, XY)


def test_a_folder_is_read_in_natural_order_and_matched_by_name(tmp_path):
    (tmp_path / "README.txt").write_text("Three takes.")
    (tmp_path / "2.csv").write_text("Hip,knee\n1,2\n5,3\n")
    (tmp_path / "3.csv").write_text("KNEE;temperature;hip\n2;20;2\n3;20;5\n")
    (tmp_path / "10.CSV").write_text("3,2\n5,3\n")
    motions = read_demonstrations(tmp_path)
    assert {motion.names for motion in motions} == {("Hip", "knee")}
    assert [motion.values[0].tolist() for motion in motions] == [[1, 2], [2, 2], [3, 2]]
    (tmp_path / "4.csv").write_text("hip,ankle\n1,2\n5,3\n")
    with pytest.raises(FileError, match=r"4\.csv: lacks knee"):
        read_demonstrations(tmp_path)


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ("# timestamp tx ty tz qx qy qz qw", "{t}"),
        ("", "{t}"),
        ("", "{sec},{nanosec},map"),
        (
            "%time,field.header.seq,field.header.frame_id,"
            + ",".join(
                [f"field.pose.position.{a}" for a in "xyz"]
                + [f"field.pose.orientation.{a}" for a in "xyzw"]
            ),
            "{sec}{nanosec:09},7,map",
        ),
        (
            "__time,/o/twist/linear/x,"
            + ",".join(
                [f"/o/pose/position/{a}" for a in "xyz"]
                + [f"/o/pose/orientation/{a}" for a in "xyzw"]
            ),
            "{t},9",
        ),
    ],
)
def test_exports_of_poses_get_cartesian_names(tmp_path, header, start):
    def row(t, x, y):
        sec, tenths = divmod(round(t * 10) + 17 * 10**9, 10)
        text = (
            start.format(t=f"{sec}.{tenths}", sec=sec, nanosec=tenths * 10**8)
            + f",{x},{y},1,0.6,0,0,0.8"
        )
        return text.replace(",", " ") if start == "{t}" else text

    motion, _ = read(tmp_path, table(header, row))
    first = dict(zip(motion.names, motion.values[0], strict=True))
    assert first == {"x": 1, "y": 0, "z": 1, "qw": 0.8, "qx": 0.6, "qy": 0, "qz": 0}
    np.testing.assert_allclose(motion.times, TIMES, atol=1e-12)


def test_exports_of_joints_get_the_joints_names(tmp_path):
    header = "%time,field.name0,field.name1,field.position0,field.position1,field.velocity0\n"
    motion, _ = read(tmp_path, header + "1000000000,a,b,1,2,0\n1100000000,b,a,4,3,0\n")
    assert (motion.names, motion.values.tolist()) == (("a", "b"), [[1, 2], [3, 4]])
    two = "__time,/js/a/position,/js/a/effort,/p/position/x\n0,1,0,\n0.5,,,7\n1,2,0,8\n"
    with pytest.raises(FileError, match=r"several motions.*/js, /p"):
        read(tmp_path, two)
    motion, _ = read(tmp_path, two, topic="/js")
    assert (motion.names, motion.values.tolist()) == (("a",), [[1], [2]])


def test_arrays(tmp_path):
    def saved(array):
        np.save(stream := io.BytesIO(), array)
        return stream.getvalue()

    np.testing.assert_array_equal(read(tmp_path, saved(XY), "a.npy")[0].values, XY)
    fields = np.array(ROWS, dtype=[("t", float), ("X", float), ("y", float)])
    assert read(tmp_path, saved(fields), "a.npy")[0].names == ("x", "y")
    np.save(tmp_path / "many.npy", [XY, XY + 1])
    assert len(read_demonstrations(tmp_path / "many.npy")) == 2
    for bad in (
        saved(np.array([{}, {}])),
        saved(XY)[:-9],
        saved(XY + 0j),
        saved(np.ones((2, 200))),
        b"",
    ):
        with pytest.raises(FileError):
            read(tmp_path, bad, "a.npy")


@pytest.mark.parametrize(
    "names",
    [
        ["=1+1", "+a", "-b", "@SUM(A1)", "'=c", "'d"],
        ["-1", "+2"],
        ["#a", "b;c", 'd"e', "f,g", "h\ni", "é j"],
        ["=cmd|' /C calc'!A0", '=HYPERLINK("http://a","b")', "<b>"],
    ],
)
def test_written_names_are_no_formulas_and_come_back_with_every_digit(tmp_path, names):
    values = np.random.default_rng(0).normal(size=(5, len(names))) * 1e-7
    write_table(tmp_path / "a.csv", names, values)
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as stream:
        assert not any(cell[0] in "=+-@" for cell in next(csv.reader(stream)))
    (motion,) = read_demonstrations(tmp_path / "a.csv")
    assert list(motion.names) == names
    np.testing.assert_array_equal(motion.values, values)


PIECES = [
    *',;\t |"\n\n\r#%-.:\0',
    "",
    "nan",
    "1e999",
    "1e99",
    "x",
    "time",
    "qw",
    "0",
    "1,5",
    "2024-01-31",
]
PIECES += [
    "10:00:00",
    "[ms]",
    "field.name0",
    "field.position0",
    "/a/position/x",
    "²",
    "٣",
    "9" * 30,
]


def test_any_edit_gives_a_sound_motion_or_a_file_error(tmp_path):
    rng, texts = random.Random(0), [form for form in FORMS.values() if isinstance(form, str)]
    for _ in range(600):
        text = rng.choice(texts)[: rng.randrange(300)]
        for start in rng.sample(range(150), rng.randrange(7)):
            text = text[:start] + rng.choice(PIECES) + text[start + rng.choice([0, 0, 1, 12]) :]
        try:
            motion, _ = read(tmp_path, text)
        except FileError:
            continue
        assert np.isfinite(motion.values).all(), text
        assert motion.values.shape[1] == len(set(motion.names)), text
        assert motion.times is None or (np.diff(motion.times) > 0).all(), text
