"""Tables with several takes, one joint a row, time along the rows, lists, flags and counters."""

import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.cli.main import main
from mixprim_ros.errors import FileError
from support.takes import GRIP, PLACE, TAKES, TIMES, assert_takes, lines, read, saved

ROWS = [lines(TIMES, take) for take in TAKES]
ALL = [row for take in ROWS for row in take]
SAMPLES = list(zip(TIMES.tolist(), PLACE.tolist(), strict=True))


def labelled(name, labels):
    return [f"{name},t,x,y,z"] + [f"{labels[n // 41]},{row}" for n, row in enumerate(ALL)]


SEVERAL = {
    "numbers": labelled("episode", [0, 1, 2]),
    "words": labelled("Trial", ["slow", "fast", "last"]),
    "an unknown name": labelled("attempt", [1, 2, 3]),
    "time starts again": ["t,x,y,z", *ALL],
    "files joined": [row for take in ROWS for row in ["t,x,y,z", *take]],
    "no header": ALL,
    "one clock": [
        "demo,t,x,y,z",
        *lines(np.repeat([1, 2, 3], 41), np.arange(123) / 10, np.vstack(TAKES)),
    ],
    "taking turns": ["demo_id,t,x,y,z"]
    + [f"{n},{ROWS[n][at]}" for at in range(41) for n in range(3)],
    "labelled once": ["take,t,x,y,z"]
    + [f"{'' if n % 41 else n // 41},{row}" for n, row in enumerate(ALL)],
}


@pytest.mark.parametrize("shape", SEVERAL)
def test_several_demonstrations_in_one_file(tmp_path, shape):
    assert_takes(read(saved(tmp_path / "a.csv", SEVERAL[shape]))[0])


def test_the_episode_column_can_be_named_or_ignored(tmp_path):
    rows = ["who,x,y,z", *lines(np.repeat([7, 3, 5], 41), np.vstack(TAKES))]
    assert_takes(read(saved(tmp_path / "a.csv", rows), episode_column="who")[0], times=None)
    path = saved(tmp_path / "b.csv", SEVERAL["one clock"])
    assert_takes(read(path, episode_column="none")[0], [np.vstack(TAKES)], np.arange(123) / 10)
    with pytest.raises(FileError, match=r"'t'.*too many"):
        read(path, episode_column="t")


def test_generated_samples_are_read_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mp.ProMP.fit(read(saved(tmp_path / "a.csv", SEVERAL["numbers"]))[0]).save("m.json")
    assert main(["generate", "m.json", "--samples", "4", "-o", "samples.csv"]) == 0
    samples, _ = read("samples.csv")
    assert [each.names for each in samples] == [("x", "y", "z")] * 4
    np.testing.assert_allclose([each.times[-1] for each in samples], 4.0)


ONE = {
    "long": ["time,joint_name,position,velocity"]
    + [f"{t},j{n},{q},0.{n}" for t, p in SAMPLES for n, q in enumerate(p)],
    "long, by joint": ["time,variable,value"]
    + [f"{t},j{n},{p[n]}" for n in range(3) for t, p in SAMPLES],
    "long, by number": ["time,joint,angle"]
    + [f"{t},{n},{q}" for t, p in SAMPLES for n, q in enumerate(p)],
    "sideways": lines(np.c_[TIMES, PLACE].T, separator=" "),
    "sideways with names": [
        f"{name},{row}" for name, row in zip("txyz", lines(np.c_[TIMES, PLACE].T), strict=True)
    ],
    "quoted lists": ["t,position", *(f'{t},"{p}"' for t, p in SAMPLES)],
    "bare lists": ["t,position", *(f"{t},{p}" for t, p in SAMPLES)],
    "tuples": ["t;position", *(f"{t};{tuple(p)}" for t, p in SAMPLES)],
    "printed arrays": ["t,position", *(f"{t},{np.array(p)}" for t, p in SAMPLES)],
    "ros arrays": ["t,position", *(f"{t},\"array('d', {p})\"" for t, p in SAMPLES)],
    "counters": [
        "frame_index,episode_index,t,x,y,z,recorded,valid",
        *(f"{n},4,{row},1700000000,True" for n, row in enumerate(ROWS[0])),
    ],
    "a preamble": ["# Units: mm", "t,x,y,z", *lines(TIMES, 1e3 * PLACE)],
}


@pytest.mark.parametrize("shape", ONE)
def test_every_shape_gives_the_same_motion(tmp_path, shape):
    assert_takes(read(saved(tmp_path / "a.csv", ONE[shape]))[0], [PLACE])


def test_joints_with_stamps_of_their_own_are_interpolated(tmp_path):
    rows = [f"{t + 0.01 * n},j{n},{(t + 0.01 * n) * (n + 1)}" for t in TIMES for n in range(2)]
    (motion,), _ = read(saved(tmp_path / "a.csv", ["time,name,position", *rows]))
    np.testing.assert_allclose(motion.values[1:-1], np.outer(motion.times, [1, 2])[1:-1])


def test_a_list_of_another_length_is_refused_with_its_line(tmp_path):
    rows = [*ONE["quoted lists"][:5], '0.4,"[1, 2]"', *ONE["quoted lists"][6:]]
    with pytest.raises(FileError, match=r"line 6, column 2.*list of 3"):
        read(saved(tmp_path / "a.csv", rows))


@pytest.mark.parametrize("words", [("False", "True"), ("FALSE", "TRUE"), ("open", "closed")])
def test_a_gripper_may_be_written_in_words(tmp_path, words):
    rows = [f"{row},{words[int(grip)]}" for row, grip in zip(ROWS[0], GRIP, strict=True)]
    assert_takes(
        read(saved(tmp_path / "a.csv", ["t,x,y,z,gripper", *rows]))[0], [np.c_[PLACE, GRIP]]
    )


@pytest.mark.parametrize("names", ["x_mm,z_mm,y_mm", "q1,q2,q3"])
def test_a_coordinate_that_is_no_number_is_refused_and_not_left_out(tmp_path, names):
    rows = [f"t,{names}", *(f"{row}-" for row in ROWS[0])]
    with pytest.raises(FileError, match=r"line 2.*not a number"):
        read(saved(tmp_path / "a.csv", rows))
