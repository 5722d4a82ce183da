"""Time and memory of reading tables, and of analysing bags with a report.

Each figure is a whole process's. The bags are made in the temporary folder, which needs 2.2 GB.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from benchmarks.harness import ROOT, duration_text, print_table

_READ = "import sys, mixprim_ros.recordings.reading as r; r.read_demonstrations(sys.argv[1])"
_IMAGE_BYTES = 1920 * 1080 * 3
_IMAGES = 325


def main() -> None:
    """Print the tables."""
    with tempfile.TemporaryDirectory() as folder:
        header = ["CPU time", "Peak memory"]
        print_table("A bag of 2 GB, mostly images", ["Storage", *header], _image_rows(folder))
        print_table("Ten times the poses", ["Poses", *header, "Growth"], _pose_rows(folder))
        print_table("Tables of 8 columns", ["Rows", *header, "Growth"], _table_rows(folder))


def _image_rows(folder: str) -> Iterator[list[str]]:
    for kind in ("MCAP", "SQLITE3", "ROS 1"):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            bag = _write_bag(Path(scratch), kind, 20_000, _IMAGES)
            yield [kind, *_texts(*_analyze(bag))]
            file = max(Path(scratch).rglob("*"), key=lambda path: path.stat().st_size)
            os.truncate(file, int(0.98 * file.stat().st_size))
            yield [f"{kind}, cut off", *_texts(*_analyze(bag))]


def _pose_rows(folder: str) -> Iterator[list[str]]:
    last = None
    for count in (10_000, 100_000, 1_000_000):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            seconds, peak = _analyze(_write_bag(Path(scratch), "MCAP", count, 0))
        yield [f"{count:,}", *_texts(seconds, peak), f"{seconds / last:.1f}×" if last else ""]
        last = seconds


def _table_rows(folder: str) -> Iterator[list[str]]:
    last, path = None, Path(folder, "table.csv")
    for count in (10_000, 100_000, 1_000_000):
        times = np.arange(count) / 100.0
        rows = np.column_stack([times, np.sin(np.outer(times, np.arange(1, 8)))])
        np.savetxt(path, rows, "%.6f", ",", header="time,a,b,c,d,e,f,g", comments="")
        seconds, peak = _measure("-c", _READ, path)
        yield [f"{count:,}", *_texts(seconds, peak), f"{seconds / last:.1f}×" if last else ""]
        last = seconds


def _analyze(bag: Path) -> tuple[float, int]:
    params, page = ROOT / "config" / "replay.yaml", bag.with_name("report.html")
    return _measure("-m", "mixprim_ros", "analyze", bag, "--params", params, "-o", page)


def _measure(*arguments: object) -> tuple[float, int]:
    """Return a Python process's CPU time and peak memory, from a parent too small to inflate it."""
    parent = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-c", parent, sys.executable, *map(str, arguments)]
    seconds, kibibytes = subprocess.check_output(command).split()
    return float(seconds), 1024 * int(kibibytes)


def _texts(seconds: float, peak: int) -> list[str]:
    return [duration_text(seconds), f"{peak / 1e6:.0f} MB"]


def _write_bag(folder: Path, kind: str, poses: int, images: int) -> Path:
    ros1 = kind == "ROS 1"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    path = folder / ("run.bag" if ros1 else "run")
    plugin = None if ros1 else rosbag2.StoragePlugin[kind]
    writer = (
        rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9, storage_plugin=plugin)
    )

    def new(name: str, *fields: object) -> object:
        return store.types[name.replace("/", "/msg/")](*fields)

    pixels = np.random.default_rng(0).integers(0, 256, _IMAGE_BYTES, dtype=np.uint8)
    with writer:
        pose_topic = writer.add_connection(
            "/pose", "geometry_msgs/msg/PoseStamped", typestore=store
        )
        camera = writer.add_connection("/camera", "sensor_msgs/msg/Image", typestore=store)
        for index in range(poses):
            time = 10**9 + index * 20_000_000
            stamp = new("builtin_interfaces/Time", *divmod(time, 10**9))
            header = new("std_msgs/Header", *[0] * ros1, stamp, "odom")
            point = new(
                "geometry_msgs/Point", 9 * np.sin(index / 900), 9 * np.sin(index / 731), 0.0
            )
            pose = new("geometry_msgs/Pose", point, new("geometry_msgs/Quaternion", 0, 0, 0, 1.0))
            message = new("geometry_msgs/PoseStamped", header, pose)
            writer.write(pose_topic, time, serialize(message, pose_topic.msgtype))
            if images and index % (poses // images) == 0:
                image = new("sensor_msgs/Image", header, 1080, 1920, "rgb8", 0, 5760, pixels)
                writer.write(camera, time, serialize(image, camera.msgtype))
    return path


if __name__ == "__main__":
    main()
