import os
import shutil
import sqlite3
import struct
import tempfile
from pathlib import Path

import numpy as np
import pytest

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.bags.reader import Selection, read_robots
from mixprim_ros.recordings.bags.track import Robot
from mixprim_ros.recordings.bags.writer import write_bag
from mixprim_ros.recordings.reading import read_demonstrations
from support import bags
from support.bags import KINDS, WALL, Messages

M = Messages()
TIMES = 0.1 * np.arange(40)
XY = np.column_stack([np.cos(TIMES), np.sin(2 * TIMES)])


def drive(messages=M, stamps=5 + TIMES, topic="/odom", start=WALL):
    return [
        (start + t, topic, messages.odometry(stamp, *xy, t))
        for t, stamp, xy in zip(TIMES, stamps, XY, strict=True)
    ]


def in_order(*streams):
    return sorted((entry for stream in streams for entry in stream), key=lambda entry: entry[0])


def read(path, **options):
    notes = []
    (demonstration,) = read_demonstrations([path], notify=notes.append, **options)
    return demonstration, "\n".join(notes)


def snapshot(folder):
    return {p: (p.stat().st_mtime_ns, p.stat().st_size) for p in [folder, *folder.rglob("*")]}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_the_poses_as_a_folder_and_as_a_bare_file(tmp_path, kind):
    messages = Messages(kind.startswith("ros1"))
    custom = [(WALL, "/mood", messages.new("custom/Feeling", 3))]
    bag = bags.write(tmp_path / "bag", custom + drive(messages), kind)
    (tmp_path / "what? #1 100%").mkdir()
    bare = shutil.copy(bags.storage_file(bag), tmp_path / "what? #1 100%" / "no extension")
    before = snapshot(tmp_path)
    for path in (bag, bare):
        motion, notes = read(path)
        assert (motion.names, motion.frame) == (("x", "y", "z", "qw", "qx", "qy", "qz"), "odom")
        np.testing.assert_array_equal(motion.values[:, :2], XY)
        np.testing.assert_allclose(motion.values[:, 3], np.cos(TIMES / 2))
        np.testing.assert_allclose(motion.times, TIMES, atol=1e-9)
        assert notes == f"{path}: /odom is timed by its header stamps"
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    "kind", ["mcap", "mcap-storage", "mcap-file", "db3", "db3-file", "ros1", "ros1-lz4"]
)
@pytest.mark.parametrize("share", [0.3, 0.8])
def test_a_cut_off_recording_gives_what_is_whole(tmp_path, kind, share):
    messages, rng = Messages(kind.startswith("ros1")), np.random.default_rng(0)
    images = [
        (WALL + t, "/camera", messages.image(t, rng.integers(0, 256, 70_000, dtype=np.uint8)))
        for t in TIMES
    ]
    bag = bags.write(tmp_path / "bag", in_order(drive(messages), images), kind)
    file = bags.storage_file(bag)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    motion, notes = read(bag)
    assert (share - 0.12) * len(XY) <= len(motion.values) < len(XY)
    np.testing.assert_array_equal(motion.values[:, :2], XY[: len(motion.values)])
    assert "cut off" in notes


def test_rows_of_a_cut_off_database_are_found_without_its_inner_pages(tmp_path):
    entries = [(WALL + i / 50, "/odom", M.odometry(1 + i / 50, i, 0.0)) for i in range(3000)]
    file = bags.storage_file(bags.write(tmp_path / "bag", entries, "db3"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    x = read(file)[0].values[:, 0]
    assert len(x) > 1400
    np.testing.assert_array_equal(x, np.arange(len(x)))


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, 150_000, dtype=np.uint8)
    images = [(WALL + t, "/camera", M.image(t, noise)) for t in TIMES]
    file = bags.storage_file(
        bags.write(tmp_path / "bag", in_order(drive(), images), "mcap-storage")
    )
    content = file.read_bytes()
    second = content.index(b"\x28\xb5\x2f\xfd", content.index(b"\x28\xb5\x2f\xfd") + 1)
    file.write_bytes(content[:second] + b"oops" + content[second + 4 :])
    motion, notes = read(file)
    assert 30 < len(motion.values) < len(XY)
    np.testing.assert_array_equal(motion.values[-1, :2], XY[-1])
    assert f"{len(XY) - len(motion.values)} wanted message(s) are lost" in notes


def test_messages_in_a_write_ahead_log_are_read_and_the_log_is_left_alone(tmp_path):
    file = bags.storage_file(bags.write(tmp_path / "bag", drive(), "db3"))
    database = sqlite3.connect(file, isolation_level=None)
    rows = database.execute("SELECT * FROM messages WHERE id > 5").fetchall()
    database.executescript("DELETE FROM messages WHERE id > 5; PRAGMA journal_mode=WAL")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    crashed = shutil.copytree(file.parent, tmp_path / "crashed")
    database.close()
    before = snapshot(crashed)
    np.testing.assert_array_equal(read(crashed)[0].values[:, :2], XY)
    assert snapshot(crashed) == before


@pytest.mark.parametrize("kind", ["mcap", "db3", "db3-file", "ros1"])
def test_a_bag_is_read_by_a_user_who_cannot_write_there(kind):
    with tempfile.TemporaryDirectory() as name:  # others cannot enter pytest's own folders
        bag = bags.write(Path(name, "bag"), drive(Messages(kind == "ros1")), kind)
        if kind == "db3":  # in this mode, SQLite wants a file beside the database even to read
            database = sqlite3.connect(bags.storage_file(bag))
            database.execute("PRAGMA journal_mode=WAL")
            database.close()
        read(bag)  # another user may be unable to import what that needs
        for path in [Path(name), *Path(name).rglob("*")]:
            path.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            motion, notes = read(bag)
        finally:
            os.seteuid(user)
    np.testing.assert_array_equal(motion.values[:, :2], XY)
    assert notes.endswith("timed by its header stamps")


@pytest.mark.parametrize("kind", ["mcap", "db3", "ros1"])
def test_numbered_files_are_one_recording_only_if_they_follow_each_other(tmp_path, kind):
    entries = drive(Messages(kind == "ros1"))
    for name, parts in (("split", np.split(np.arange(33), 11)), ("takes", [range(40)] * 2)):
        (tmp_path / name).mkdir()
        for index, part in enumerate(parts):
            bag = bags.write(tmp_path / f"{name}{index}", [entries[i] for i in part], kind)
            file = bags.storage_file(bag)
            file.rename(tmp_path / name / f"run_{index}{file.suffix}")
    np.testing.assert_array_equal(read(tmp_path / "split")[0].values[:, :2], XY[:33])
    assert len(read_demonstrations(tmp_path / "takes")) == 2


@pytest.mark.parametrize("metadata", ["", "\0\0", "relative_file_paths:\n  - old_0.db3\n", None])
def test_metadata_may_be_stale_broken_or_absent(tmp_path, metadata):
    bag = bags.write(tmp_path / "bag", drive(), "db3")
    (bag / "metadata.yaml").unlink()
    if metadata is not None:
        (bag / "metadata.yaml").write_text(metadata)
    motion, notes = read(bag)
    assert len(motion.values) == len(XY)
    assert ("old_0.db3" in notes) == ("old" in (metadata or ""))


@pytest.mark.parametrize(
    ("stamps", "fault"),
    [
        (0 * TIMES, "are all zero"),
        (7 + 0 * TIMES, "stand still"),
        (1 + TIMES % 2.0, "jump backwards"),
        (np.where(TIMES < 1, 1 + TIMES, WALL + TIMES), "jump forwards"),
    ],
)
def test_unsound_stamps_give_way_to_the_bags_time(tmp_path, stamps, fault):
    motion, notes = read(bags.write(tmp_path / "bag", drive(stamps=stamps)))
    np.testing.assert_allclose(motion.times, TIMES, atol=1e-6)
    assert f"the bag's time, since its header stamps {fault}" in notes


def test_simulated_stamps_are_kept_beside_wall_time(tmp_path):
    motion, _ = read(bags.write(tmp_path / "bag", drive(stamps=TIMES / 4)))
    np.testing.assert_allclose(motion.times, TIMES / 4, atol=1e-9)


def test_the_topic_is_picked_only_if_one_fits(tmp_path):
    goals = [(WALL + t, "/goal_pose", M.pose_stamped(t, 9.0, 9.0)) for t in (1, 2)]
    tf = [(WALL + t, "/tf", M.tf(t, "odom", "base_link", t, 0.0)) for t in TIMES]
    assert len(read(bags.write(tmp_path / "one", in_order(drive(), goals, tf)))[0].values) == 40
    two = bags.write(tmp_path / "two", in_order(drive(), drive(topic="/ekf")))
    with pytest.raises(FileError, match=r"--topic from /ekf \(Odometry, 40\), /odom"):
        read(two)
    assert read(two, topic="ekf", columns=["Y", 1])[0].names == ("y", "x")
    with pytest.raises(FileError, match=r"no topic '/odo'.*/odom"):
        read(two, topic="/odo")
    with pytest.raises(FileError, match=r"no motion.*/mood \(Feeling, 1\)"):
        read(bags.write(tmp_path / "none", [(WALL, "/mood", M.new("custom/Feeling", 1))]))


def test_joint_states_in_parts_and_any_order_are_merged_by_name(tmp_path):
    arm = [
        (WALL + t, "/js", M.joints(1 + t, **dict([("a", t), ("B", -t)][:: (-1) ** i])))
        for i, t in enumerate(TIMES)
    ]
    hand = [(WALL + t, "/js", M.joints(1 + t, hand=2 * t)) for t in TIMES[::3]]
    motion, _ = read(bags.write(tmp_path / "bag", in_order(arm, hand)))
    assert motion.names == ("a", "B", "hand")
    np.testing.assert_allclose(motion.values, np.outer(TIMES, [1, -1, 2]), atol=1e-8)


def test_poses_that_are_not_finite_are_dropped_and_a_zero_quaternion_is_no_orientation(tmp_path):
    entries = drive()
    entries[3][2].pose.pose.position.x = np.nan
    for _, _, message in entries:
        message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0
    motion, notes = read(bags.write(tmp_path / "bag", entries))
    assert motion.names == ("x", "y", "z")
    np.testing.assert_array_equal(motion.values[:, :2], np.delete(XY, 3, axis=0))
    assert "1 message(s) on /odom that are not finite" in notes


@pytest.mark.parametrize("kind", ["mcap", "ros1"])
def test_tf_is_chained_interpolated_and_inverted(tmp_path, kind):
    m = Messages(kind == "ros1")
    entries = in_order(
        [(WALL, "/tf_static", m.tf(0, "base_link", "tool", 0.5, 0.0))],
        [(WALL + t, "/tf", m.tf(5 + t, "/map", "odom", t, 1.0, np.pi / 2)) for t in (0, 2, 4)],
        [
            (WALL + t, "/tf", m.tf(5 + t, "odom", "base_link", *xy, t))
            for t, xy in zip(TIMES, XY, strict=True)
        ],
        drive(m),
    )
    bag = bags.write(tmp_path / "bag", entries, kind)
    x, y = XY.T
    base = np.column_stack([TIMES - y, 1.0 + x])
    tool = base + 0.5 * np.column_stack([-np.sin(TIMES), np.cos(TIMES)])
    for topic, expected in (("/tf", base), ("/tf:map:tool", tool), ("/tf:odom:base_link", XY)):
        np.testing.assert_allclose(read(bag, topic=topic)[0].values[:, :2], expected, atol=1e-8)
    inverse = -np.column_stack(
        [x * np.cos(TIMES) + y * np.sin(TIMES), y * np.cos(TIMES) - x * np.sin(TIMES)]
    )
    np.testing.assert_allclose(
        read(bag, topic="/tf:base_link:odom")[0].values[:, :2], inverse, atol=1e-8
    )
    (robot,) = read_robots(bag, Selection(["/odom"], frame="map"), print)
    np.testing.assert_allclose(robot.motion.values[:, :2], base, atol=1e-8)
    with pytest.raises(FileError, match=r"no TF leads from 'hand' to 'map'.*base_link > tool"):
        read(bag, topic="/tf:map:hand")


def test_a_written_team_is_read_back_with_each_robots_own_commands(tmp_path):
    twists = np.outer(TIMES, [1, 0, 0, 0, 0, 2])
    team = [
        Robot.from_arrays(TIMES, XY + i, TIMES, twists + i, TIMES + i, "map", f"robot_{i}")
        for i in range(2)
    ]
    write_bag(tmp_path / "bag", team)
    assert [path.name for path in tmp_path.iterdir()] == ["bag"]
    selection = Selection(["/robot_0/odom", "/robot_1/odom"])
    for written, robot in zip(team, read_robots(tmp_path / "bag", selection, print), strict=True):
        for part in ("motion", "commands", "metric"):
            np.testing.assert_allclose(getattr(robot, part).values, getattr(written, part).values)
            np.testing.assert_allclose(getattr(robot, part).times, 1.0 + TIMES)
    np.testing.assert_allclose(
        read(tmp_path / "bag", topic="/tf:map:robot_1/base_link")[0].values[:, :2], XY + 1
    )
    with pytest.raises(FileError, match="never overwritten"):
        write_bag(tmp_path / "bag", team)


@pytest.mark.parametrize("kind", ["mcap", "mcap-storage", "db3", "db3-file", "ros1", "ros1-bz2"])
def test_any_damage_gives_a_sound_motion_or_a_file_error(tmp_path, kind):
    file = bags.storage_file(bags.write(tmp_path / "bag", drive(Messages("ros1" in kind)), kind))
    content, rng = file.read_bytes(), np.random.default_rng(1)
    for _ in range(25):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(len(content), size=rng.integers(1, 30))] = rng.choice([0, 1, 127, 255])
        file.write_bytes(
            damaged[: rng.choice([len(content), rng.integers(len(content))])].tobytes()
        )
        try:
            motion, _ = read(file)
        except FileError:
            continue
        assert np.isfinite(motion.values).all()
        assert (np.diff(motion.times) > 0).all()


def test_an_mcap_file_may_hold_ros_1_messages(tmp_path):
    def record(kind, *parts):
        body = b"".join(
            struct.pack("<I", len(p)) + p.encode() if isinstance(p, str) else p for p in parts
        )
        return struct.pack("<BQ", kind, len(body)) + body

    ros1 = Messages(ros1=True)
    records = [
        record(1, "ros1", ""),
        record(3, b"\1\0", "nav_msgs/Odometry", "ros1msg", ""),
        record(4, b"\1\0\1\0", "/odom", "ros1", ""),
    ]
    for time, _, message in drive(ros1):
        data = bytes(ros1.store.serialize_ros1(message, message.__msgtype__))
        records.append(record(5, struct.pack("<HIQQ", 1, 0, round(time * 1e9), 0), data))
    (tmp_path / "a.mcap").write_bytes(b"\x89MCAP0\r\n" + b"".join(records) + record(15, bytes(4)))
    motion, notes = read(tmp_path / "a.mcap")
    np.testing.assert_array_equal(motion.values[:, :2], XY)
    assert "cut off" not in notes
