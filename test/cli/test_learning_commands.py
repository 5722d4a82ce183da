import numpy as np
import pytest
from PIL import Image

import mixprim_ros as mp
from mixprim_ros.cli.main import main
from mixprim_ros.recordings.tables.writer import write_table
from support.motions import PHASES, POSE, arc, arcs, poses


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for index, (path, pose) in enumerate(zip(arcs(4), poses(), strict=True)):
        write_table(f"arcs/{index}.csv", ["x", "y"], path.tolist())
        rows = np.column_stack([pose.times, pose.values]).tolist()
        write_table(f"poses/{index}.csv", ["time", *POSE], rows)
    return tmp_path


def run(line):
    assert main(line.split()) == 0


def generate(options=""):
    run(f"generate m.json -o out.csv --points 101 {options}")
    return np.genfromtxt("out.csv", delimiter=",", names=True)


@pytest.mark.parametrize(
    "method",
    [
        "promp",
        "promp --basis bernstein --num-basis 12 --prior none",
        "promp --basis fourier --components auto",
        "gmr --components 12",
        "gmr --bayesian",
        "gmr --dynamics autoregressive",
        "lwr --degree 1",
        "bezier --fixed-ends",
        "fourier",
        "pca --components 2",
        "pca --components auto",
    ],
)
def test_every_method_fits_and_generates(method, capsys):
    run(f"fit {method} arcs -o m.json")
    table = generate("--std")
    assert table.dtype.names == ("time", "x", "y", "x_std", "y_std")
    np.testing.assert_allclose(table["time"], PHASES)
    np.testing.assert_allclose(np.column_stack([table["x"], table["y"]]), arc(PHASES), atol=0.04)
    said = capsys.readouterr()
    assert "RMS error" in said.out
    assert "untimed" in said.err


def test_a_pose_model_has_its_duration_and_no_std_for_the_quaternion():
    run("fit promp poses -o m.json")
    table = generate("--std")
    assert table.dtype.names == ("time", *POSE, "x_std", "y_std", "z_std")
    assert (table["time"][-1], generate("--duration 7")["time"][-1]) == (2.0, 7.0)


def test_columns_duration_and_space_are_taken():
    run("fit promp poses --columns y,2 --time-column time --duration 9 --space joint -o m.json")
    model = mp.load_model("m.json")
    assert (model.names, model.duration, model.space) == (("y", "x"), 9.0, "joint")


def test_seeded_samples_pass_through_the_via_points():
    run("fit gmr arcs -o m.json")
    options = "--via 0:-0.1,0.1 --via 0.5:y=0.7 --samples 3 --seed 4"
    table = generate(options).reshape(3, 101)
    np.testing.assert_allclose(table["y"][:, [0, 50]], [[0.1, 0.7]] * 3)
    assert table["sample"][:, 0].tolist() == [0, 1, 2]
    assert np.ptp(table["x"][:, -1]) > 0.001
    assert (table.ravel() == generate(options)).all()


def test_a_field_is_rolled_out_from_a_via_point_at_the_start():
    run("fit gmr arcs --dynamics field --components 4 -o m.json")
    table = generate("--via 0:3,3")
    np.testing.assert_allclose(table["x"][[0, -1]], [3.0, arc(PHASES)[-1, 0]], atol=1e-3)
    run("plot m.json -o field.png")


def test_nothing_is_trimmed_or_split_unless_asked_but_fit_says_when_it_would_help(capsys):
    times = np.arange(0.0, 10.0, 0.02)
    values = np.interp(times, [2, 3, 5, 6], [0, 1, 1, 2])
    write_table("long.csv", ["time", "a"], zip(times.tolist(), values.tolist(), strict=True))
    for option, duration in [("", 9.98), ("--trim", 4.0), ("--split", 1.0)]:
        run(f"fit promp long.csv {option} -o m.json")
        assert mp.load_model("m.json").duration == pytest.approx(duration, abs=0.05)
        notes = capsys.readouterr().err
        assert ("--trim" in notes, "--split" in notes) == (not option, option != "--split")


def test_fit_advises_alignment_which_narrows_the_band(capsys):
    for index, power in enumerate((0.7, 1.0, 1.4)):
        write_table(f"late/{index}.csv", ["x", "y"], arc(PHASES**power).tolist())
    run("fit promp late -o m.json")
    assert "--align dtw" in capsys.readouterr().err
    wide = generate("--std")["x_std"].mean()
    run("fit promp late --align dtw -o m.json")
    assert generate("--std")["x_std"].mean() < 0.2 * wide


def test_fit_warns_of_a_poor_fit_and_an_idle_option(capsys):
    run("fit bezier arcs --num-basis 2 --degree 3 -o m.json")
    notes = capsys.readouterr().err
    assert "the fit is poor" in notes
    assert "--degree has no effect" in notes


def test_plot_draws_a_band_and_keeps_names_as_text():
    mp.ProMP.fit([mp.Demonstration(each, (r"$\bad{$", "角度")) for each in arcs()]).save("m.json")
    run("plot m.json -o m.png")
    pixels = np.asarray(Image.open("m.png").convert("RGB"), dtype=int)
    assert np.mean(pixels[..., 2] - pixels[..., 0] > 20) > 0.03


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit promp nowhere -o out", "nowhere"),
        ("fit promp arcs --num-basis 0 -o out", "num_basis"),
        ("fit promp arcs --num-basis 99999999 -o out", "1,000"),
        ("fit gmr arcs --components 99999999 -o out", "256"),
        ("fit promp arcs --duration nan -o out", "--duration"),
        ("fit promp arcs/0.csv -o arcs/0.csv", "is an input"),
        ("generate arcs/0.csv -o out", "arcs/0.csv, line 1"),
        ("generate m.json -o m.json", "the model itself"),
        ("generate m.json --points 1 -o out", "--points"),
        ("generate m.json --points 99999999999 -o out", "10,000,000"),
        ("generate m.json --samples 9999999 -o out", "--samples"),
        ("generate m.json --samples 2 --seed -1 -o out", "seed"),
        ("generate m.json --duration 0 -o out", "duration"),
        ("generate m.json --via 0.5 -o out", "PHASE:V1"),
        ("generate m.json --via 0.5:1 -o out", "m.json, --via 0.5:1: "),
        ("generate m.json --via 0.5:q=1 -o out", "no 'q'"),
        ("generate m.json --via 0.5:x=1,2 -o out", "every value"),
        ("generate m.json --via 0.5:x=1 --via 0.500000000001:x=2 -o out", "contradicts"),
        ("plot m.json -o out.doc", ".png"),
    ],
)
def test_bad_input_gives_status_2_one_message_and_no_file(line, words, folder, capsys):
    mp.ProMP.fit([mp.Demonstration(arc(PHASES), ("x", "y"))]).save("m.json")
    assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message
    assert not list(folder.glob("*out*"))
