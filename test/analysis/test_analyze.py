import html.parser
import json

import numpy as np
import pytest
from PIL import Image

from mixprim_ros import load_model
from mixprim_ros.cli.main import main
from support import bags
from support.bags import WALL, Messages

M = Messages()
PARAMS = """/**/ergodic_controller:
  ros__parameters:
    num_basis: 6
    domain: {lower: [0.0, 0.0], upper: [4.0, 2.0]}
    robot: {model: holonomic, max_speed: 0.5, max_acceleration: 0.5}
"""
TIMES = np.arange(1000) / 50
LOOP = np.column_stack([1.0 + 0.8 * np.cos(TIMES / 2), 1.0 + 0.8 * np.sin(TIMES / 2)])


def poses(times=TIMES, points=LOOP, topic="/odom"):
    return [
        (WALL + t, topic, M.pose_stamped(7 + t, *p)) for t, p in zip(times, points, strict=True)
    ]


def bag_of(path, *streams):
    return bags.write(path, sorted((e for s in streams for e in s), key=lambda entry: entry[0]))


@pytest.fixture
def analyze(tmp_path):
    (tmp_path / "params.yaml").write_text(PARAMS)

    def run(*words):
        assert main(["analyze", *map(str, words), "--json", str(tmp_path / "out.json")]) == 0
        return json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)

    return run


def uniform_metric(points, sides, count):
    """The chapter's ε for a uniform target, written out."""
    k = np.arange(count)
    x, y = (np.cos(np.pi * np.outer(points[:, d] / sides[d], k)) / 2 for d in range(2))
    errors = x.T @ y / len(points)
    errors[0, 0] -= 0.25
    return 0.5 * np.sum((1.0 + k[:, None] ** 2 + k**2) ** -1.5 * errors**2)


def test_counts_lengths_gaps_and_the_metric(tmp_path, analyze):
    result = analyze(bag_of(tmp_path / "a", poses()), "--params", tmp_path / "params.yaml")
    assert (result["poses"], result["limits_broken"]) == (1000, 0)
    assert result["duration"] == pytest.approx(19.98)
    assert result["path_length"] == pytest.approx(0.4 * 19.98, rel=1e-4)
    assert result["pose_rate"] == pytest.approx(50)
    assert result["ergodic_metric"] == pytest.approx(uniform_metric(LOOP[1:], (4, 2), 6))
    assert result["missed"][0]["x"] > 2.0
    assert result["target_reached"] == pytest.approx(2 * np.pi * 0.8 * 0.4 / 8, rel=0.05)
    kept = (TIMES < 5) | (TIMES >= 6)
    result = analyze(bag_of(tmp_path / "b", poses(TIMES[kept], LOOP[kept])))
    assert result["pose_gaps"] == [pytest.approx({"time": 4.98, "duration": 1.02})]
    assert "Poses paused" in result["findings"][0]


@pytest.mark.parametrize("evidence", ["commands", "metric"])
@pytest.mark.parametrize("pace", [1.0, 3.0])
def test_time_does_not_count_while_the_controller_is_stopped(tmp_path, analyze, evidence, pace):
    times = np.arange(1600) / 50
    moving = ((times > 4) & (times <= 14)) | ((times > 18) & (times <= 27.98))
    steps = np.cumsum(moving)
    entries = [
        (WALL + pace * t, "/odom", M.pose_stamped(7 + t, *LOOP[i]))
        for t, i in zip(times, steps, strict=True)
    ]
    if evidence == "commands":
        ticks = zip(times, np.roll(moving, -1), strict=True)
        more = [
            (WALL + pace * t, "/cmd_vel", M.twist(0.4 * on))
            for t, on in ticks
            if t < 15 or t > 17.97
        ]
    else:
        ticks = zip(times[::10], steps[::10], strict=True)
        more = [
            (WALL + pace * t, "/ergodic_controller/metric", M.new("std_msgs/Float64", 1 / i))
            for t, i in ticks
            if i
        ]
    result = analyze(bag_of(tmp_path / "a", entries, more), "--params", tmp_path / "params.yaml")
    assert result["running_time"] == pytest.approx(19.98, abs=0.03)
    assert result["ergodic_metric"] == pytest.approx(uniform_metric(LOOP[1:], (4, 2), 6), rel=2e-3)


def metrics_of(arrivals, times):
    """The metric of `LOOP`, as a controller publishes it from the poses that have arrived."""
    values = [uniform_metric(LOOP[1 : np.sum(arrivals <= t)], (4, 2), 6) for t in times]
    return [
        (WALL + t, "/metric", M.new("std_msgs/Float64", value))
        for t, value in zip(times, values, strict=True)
    ]


def driving(times):
    return [(WALL + t, "/cmd_vel", M.twist(0.4)) for t in times]


def test_a_bag_that_ends_mid_run_ends_with_the_poses_in_its_last_metric(tmp_path, analyze):
    stamps = TIMES[:300] * 5
    arrivals = stamps + np.where(stamps > 29.5, 0.09, 0.0)
    late = [
        (WALL + at, *entry[1:])
        for at, entry in zip(arrivals, poses(stamps, LOOP[:300]), strict=True)
    ]
    metrics = metrics_of(arrivals, np.arange(0.18, 29.8, 0.2))
    bag = bag_of(tmp_path / "a", late, metrics, driving(stamps))
    result = analyze(bag, "--params", tmp_path / "params.yaml")
    assert result["ergodic_metric"] == pytest.approx(result["published_metric"], rel=1e-5)


def test_time_does_not_count_while_a_teleoperator_drives(tmp_path, analyze):
    metrics = metrics_of(TIMES[:500], np.arange(0.19, 20.0, 0.2))
    stop = [(WALL + 9.98, "/cmd_vel", M.twist())]
    commands = stop + driving(TIMES[(TIMES < 9.97) | (TIMES > 12)])
    bag = bag_of(tmp_path / "a", poses(), metrics, commands)
    result = analyze(bag, "--params", tmp_path / "params.yaml")
    assert result["running_time"] == pytest.approx(9.98, abs=0.03)
    assert result["ergodic_metric"] == pytest.approx(result["published_metric"], rel=1e-3)


@pytest.mark.parametrize(
    ("rest", "poses_pause", "metric_changes", "counts"),
    [
        (0.3, False, None, True),
        (0.3, True, None, False),
        (2.0, False, None, False),
        (2.0, False, True, True),
        (0.4, False, False, False),
    ],
)
def test_zeros_count_if_they_are_a_rest_and_not_a_stop(
    tmp_path, analyze, rest, poses_pause, metric_changes, counts
):
    times = TIMES[:400]
    resting = (times > 1.99) & (times < 1.99 + rest)
    heard = ~(poses_pause & (times > 1.5) & (times < 1.99 + rest))
    entries = poses(times[heard], LOOP[:400][heard]) + driving(times[~resting])
    entries += [(WALL + t, "/cmd_vel", M.twist()) for t in times[resting]]
    if metric_changes is not None:
        entries += metrics_of(times[metric_changes | ~resting], np.arange(0.59, 8.0, 0.2))
    result = analyze(bag_of(tmp_path / "a", entries), "--params", tmp_path / "params.yaml")
    assert (result["running_time"] == pytest.approx(7.98, abs=1e-3)) == counts


@pytest.mark.parametrize("topics", [{"/cmd_vel"}, {"/metric"}, {"/cmd_vel", "/metric"}])
def test_the_wait_for_a_first_route_counts(tmp_path, analyze, topics):
    times = TIMES[:400]
    points = LOOP[np.maximum(np.arange(400) - 200, 0)]  # started at 1 s, it moves from 4 s on
    entries = poses(times, points) + driving(times[200:])
    entries += [(WALL + t, "/cmd_vel", M.twist()) for t in times[50:200]]
    for row in range(55, 400, 10):
        value = round(uniform_metric(points[51 : row + 1], (4, 2), 6), 12)
        entries += [(WALL + times[row], "/metric", M.new("std_msgs/Float64", value))]
    bag = bag_of(tmp_path / "a", [entry for entry in entries if entry[1] in {"/odom", *topics}])
    result = analyze(bag, "--params", tmp_path / "params.yaml")
    last = 7.9 if "/metric" in topics else 7.98
    assert result["running_time"] == pytest.approx(last - 1.0, abs=0.021)


def test_all_time_counts_if_the_commands_cannot_have_moved_the_robot(tmp_path, analyze):
    bag = bag_of(tmp_path / "a", poses(), driving([0.0, 7.0]))
    result = analyze(bag, "--params", tmp_path / "params.yaml")
    assert result["ergodic_metric"] == pytest.approx(uniform_metric(LOOP[1:], (4, 2), 6))


def test_broken_limits_are_placed_and_a_sudden_stop_is_none(tmp_path, analyze):
    speeds = np.where(TIMES < 15, np.minimum(0.45 * TIMES, 0.4), 0.0)
    speeds[(TIMES >= 8) & (TIMES < 9)] = 0.7
    jitter = np.random.default_rng(0).normal(0, 1e-3, len(TIMES))
    commands = [
        (WALL + t, "/cmd_vel", M.twist(v)) for t, v in zip(TIMES + jitter, speeds, strict=True)
    ]
    bag = bag_of(tmp_path / "a", poses(points=LOOP - [0.3, 0.0]), commands)
    result = analyze(bag, "--params", tmp_path / "params.yaml")
    broken = {each["name"]: each for each in result["limits"] if each["times_broken"]}
    assert broken.keys() == {
        "commanded speed",
        "commanded acceleration",
        "distance outside the domain",
    }
    assert broken["commanded speed"]["breaches"] == [pytest.approx([8.0, 8.98], abs=0.01)]
    assert broken["commanded acceleration"]["times_broken"] == 2
    assert broken["distance outside the domain"]["worst"] == pytest.approx(0.1, abs=1e-3)
    assert result["command_rate"] == pytest.approx(50, rel=1e-3)
    assert result["command_jitter"] == pytest.approx(np.sqrt(2) * 1e-3, rel=0.1)


def test_on_a_map_the_share_covered_counts_only_what_can_be_reached(tmp_path, analyze):
    image = np.zeros((44, 200), np.uint8)
    image[2:-2, 2:82] = image[2:-2, 100:-2] = 254  # a room of 4 m by 2 m, and a closed one
    Image.fromarray(image).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text(
        "image: map.png\nresolution: 0.05\norigin: [-0.1, -0.1, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    line = np.column_stack([np.linspace(0.4, 3.6, len(TIMES)), np.ones(len(TIMES))])
    bag = bag_of(tmp_path / "a", poses(points=line))
    result = analyze(bag, "--map", tmp_path / "map.yaml", "-o", tmp_path / "a.html")
    assert result["share_covered"] == pytest.approx(1.0 / 1.4, abs=0.02)
    assert [place["area"] for place in result["missed"]] == pytest.approx([0.2 * 3.4] * 2, rel=0.1)
    assert result["ergodic_metric"] == pytest.approx(
        uniform_metric(line[1:] - 0.3, (3.4, 1.4), 10), rel=1e-3
    )
    assert result["limits_broken"] == 0
    through = bag_of(tmp_path / "b", poses(TIMES[::10], line[::10] * [2.0, 1.0]))
    assert "gap to walls" in analyze(through, "--map", tmp_path / "map.yaml")["findings"][0]


@pytest.mark.parametrize("names", [("x", "y"), ("hip", "knee")])
def test_a_taught_motion_is_found_in_a_longer_bag_with_its_detour(tmp_path, analyze, names):
    def curve(phases):
        return np.column_stack([phases**2, np.sin(3 * phases)])

    phases = np.linspace(0, 1, 100)
    for index, shift in enumerate([-0.01, 0.0, 0.01]):
        rows = np.column_stack([4 * phases, curve(phases) + shift])
        np.savetxt(tmp_path / f"{index}.csv", rows, delimiter=",", header="t," + ",".join(names))
    tables = [str(path) for path in tmp_path.glob("*.csv")]
    assert main(["fit", "promp", *tables, "-o", str(tmp_path / "model.json")]) == 0
    played = np.clip((TIMES - 6.0) / 8.0, 0, 1)
    points = curve(played) + np.outer((played > 0.5) & (played < 0.6), [0.1, 0.0])
    joints = [
        (WALL + t, "/js", M.joints(7 + t, knee=b, other=0, hip=a))
        for t, (a, b) in zip(TIMES, points, strict=True)
    ]
    bag = bag_of(tmp_path / "a", poses(points=points), joints)
    result = analyze(bag, "--model", tmp_path / "model.json", "-o", tmp_path / "a.html")
    assert (result["motion_start"], result["motion_duration"]) == pytest.approx((6, 8), abs=0.03)
    assert result["rms_error"] == pytest.approx(0.1 * np.sqrt(0.1), rel=0.05)
    (exit_,) = result["left_band"]
    assert exit_["dimension"] == names[0]
    assert exit_["phase"] == pytest.approx([0.5, 0.6], abs=0.01)


def test_a_joint_that_wraps_is_followed_and_breaks_no_limit(tmp_path, analyze):
    angles = 2.0 + 0.3 * TIMES
    wrapped = (angles + np.pi) % (2 * np.pi) - np.pi
    joints = [
        (WALL + t, "/js", M.joints(7 + t, wrist=q)) for t, q in zip(TIMES, wrapped, strict=True)
    ]
    bag, model, params = bag_of(tmp_path / "a", joints), tmp_path / "m.json", tmp_path / "p.yaml"
    assert main(["fit", "promp", str(bag), "-o", str(model)]) == 0
    assert load_model(model).mean(1.0)[0, 0] == pytest.approx(angles[-1], abs=0.01)
    params.write_text(
        "trajectory_publisher:\n  ros__parameters: {model: m.json, limits.velocity: 0.4}\n"
    )
    result = analyze(bag, "--model", model, "--params", params)
    assert result["rms_error"] < 0.01
    assert (len(result["limits"]), result["limits_broken"]) == (1, 0)


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_several_bags_share_one_page_that_keeps_names_as_text(tmp_path, analyze, capsys):
    topic = "/<script>alert(1)</script>\x1b[2J"
    first = bag_of(tmp_path / r"$\bad{$ <b>", poses(topic=topic))
    second = bag_of(tmp_path / "b", poses(TIMES[:2], LOOP[:2]))
    result = analyze(first, second, "--params", tmp_path / "params.yaml", "-o", tmp_path / "a.html")
    assert [each["poses"] for each in result["bags"]] == [1000, 2]
    page = Page((tmp_path / "a.html").read_text(encoding="utf-8"))
    assert not page.tags & {"script", "b", "link", "iframe"}
    assert len(page.links) == 5
    assert all(link.startswith("data:image/png") for link in page.links)
    assert "<script>alert(1)</script>" in page.text
    assert "\x1b" not in "".join(capsys.readouterr())


def test_bad_input_ends_with_one_message_and_no_output(tmp_path, capsys):
    bag = bag_of(tmp_path / "a", poses())
    (tmp_path / "table.csv").write_text("x,y\n1,2\n")
    (tmp_path / "map.yaml").write_text(PARAMS + "    use_map: true\n")
    for words, cause in (
        ([tmp_path / "absent"], "absent: cannot be read"),
        ([tmp_path / "table.csv"], "table.csv: is not a bag"),
        ([bag, "--frame", "map"], "no TF leads from 'odom' to 'map'"),
        ([bag, "--base-frame", "tool"], "does not follow 'tool'"),
        ([bag, "--params", tmp_path / "map.yaml"], "give --map"),
        ([bag, "--json", bags.storage_file(bag)], "choose a new name"),
    ):
        assert main(["analyze", *map(str, words), "-o", str(tmp_path / "a.html")]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert not (tmp_path / "a.html").exists()


def test_the_base_frame_may_be_the_one_that_the_odometry_follows(tmp_path, analyze):
    bag = bags.circle_bag(tmp_path / "a")
    assert analyze(bag, "--topic", "/odom", "--base-frame", "base_link")["poses"] == 240


@pytest.mark.parametrize(
    ("name", "topic", "count", "length"),
    [
        ("nav2_turtlebot.mcap", "/odom", 2639, 34.3),
        ("kf_renamed_db3", "/odom", 1288, 11.5),
        ("plotjuggler_db3", "", 1565, 39.7),
    ],
)
def test_real_bags(shared_data, analyze, name, topic, count, length):
    result = analyze(shared_data / "bags" / name, "--topic", topic)
    assert (result["poses"], round(result["path_length"], 1)) == (count, length)


def test_every_real_recording_with_a_motion_fits_a_model(shared_data, tmp_path, capsys):
    for path in [*(shared_data / "bags").iterdir(), *(shared_data / "exports").iterdir()]:
        topic = ["--topic", "/odom"] if path.name.startswith(("nav2", "kf")) else []
        status = main(["fit", "promp", str(path), *topic, "-o", str(tmp_path / "model.json")])
        lists_topics = "/rosout" in capsys.readouterr().err
        assert (status, lists_topics) == ((2, True) if "bagel" in path.name else (0, False)), path


@pytest.mark.parametrize(
    ("domain", "starts"),
    [
        ("{lower: [0.0], upper: [2.0]}", ["0.5"]),
        ("{lower: [0.0, 0.0, 0.0], upper: [2.0, 1.0, 1.0]}", ["0.5 0.5 0.2"]),
        ("{lower: [0.0, 0.0], upper: [4.0, 2.0]}", ["1 1", "3 0.5"]),
    ],
)
def test_a_simulated_bag_gives_the_simulations_metric(tmp_path, analyze, capsys, domain, starts):
    params, bag = tmp_path / "params.yaml", tmp_path / "run"
    text = PARAMS.replace("{lower: [0.0, 0.0], upper: [4.0, 2.0]}", domain)
    params.write_text(text + "    rate: 20.0\n    team: {name: a}\n")
    words = f"--duration 8 --start {' --start '.join(starts)} -o".split()
    assert (
        main(["simulate", str(params), *words, str(tmp_path / "a.csv"), "--record", str(bag)]) == 0
    )
    printed = float(capsys.readouterr().out.split("ends at ")[1].split()[0].rstrip("."))
    topics = "/robot_0/odom,/robot_1/odom" if len(starts) > 1 else ""
    result = analyze(bag, "--params", params, "--topic", topics)
    assert result["ergodic_metric"] == pytest.approx(printed, rel=0.1 if topics else 0.01)
    assert result["limits_broken"] == 0


def test_any_numbers_give_finite_figures_or_a_message(tmp_path, analyze):
    rng = np.random.default_rng(0)
    odd = [np.nan, np.inf, 1e300, -1e20, 0.0, 1e-300]

    def number():
        return rng.choice(odd) if rng.random() < 0.15 else rng.uniform(0, 2)

    for index in range(40):
        times = np.sort(rng.choice([0, 0, 0.1, 0.2, 0.5, 3, 1e6], rng.integers(1, 12)))
        entries = [
            (WALL + t, topic, message)
            for t in times
            for topic, message in (
                ("/odom", M.pose_stamped(rng.choice([t, t, t, 0]), number(), number())),
                ("/cmd_vel", M.twist(number(), 0.0, number())),
                ("/metric", M.new("std_msgs/Float64", number())),
            )
            if rng.random() < 0.7
        ]
        out = tmp_path / f"{index}.json"
        words = [bag_of(tmp_path / str(index), entries), "--params", tmp_path / "params.yaml"]
        status = main(["analyze", *map(str, words), "--json", str(out)])
        assert status == 2 or json.loads(out.read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("source", ["odometry", "tf", "pose"])
@pytest.mark.parametrize("pace", [1.0, 1.5])
def test_a_localisations_corrections_are_no_speed(tmp_path, analyze, source, pace):
    times, points = TIMES[::2] / pace, LOOP[::2]
    shifts = np.outer(0.15 * (times // 2 % 2), [1.0, 0.0])
    rows = list(zip(times, points, shifts, strict=True))
    odometry = [(WALL + t, "/odom", M.odometry(7 + t, *p)) for t, p, _ in rows]
    fixes = [(WALL + t, "/tf", M.tf(7 + t, "map", "odom", *shift)) for t, _, shift in rows]
    wheels = [(WALL + t, "/tf", M.tf(7 + t, "odom", "base_link", *p)) for t, p, _ in rows]
    located = [(WALL + t, "/pose", M.pose_stamped(7 + t, *p + s, frame="map")) for t, p, s in rows]
    streams = {"odometry": [odometry, fixes], "tf": [wheels, fixes], "pose": [odometry, located]}
    params = tmp_path / "localised.yaml"
    params.write_text(f"{PARAMS}    global_frame: map\n    pose: {{source: {source}}}\n")
    result = analyze(bag_of(tmp_path / "a", *streams[source]), "--params", params)
    assert result["frame"] == "map"
    assert result["top_speed"] == pytest.approx(0.4 * pace, rel=0.01)
    assert result["limits_broken"] == (pace > 1.0)
