import contextlib
import io
import random

import numpy as np
import pytest
import yaml
from PIL import Image

from mixprim_ros.errors import FileError
from mixprim_ros.maps.map_file import read_map

SHADES = np.array([[0, 50, 128], [205, 230, 255]], dtype=np.uint8)
TRINARY = [[-1, 0, 0], [100, 100, -1]]  # the image's last row comes first
YAML = """image: map.pgm
resolution: 0.05
origin: [1.0, -2.0, 0.5]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


@pytest.fixture
def load(tmp_path):
    def read(text=YAML, image=None, name="map.pgm", notify=pytest.fail):
        image = Image.fromarray(SHADES) if image is None else image
        if isinstance(image, bytes):
            (tmp_path / name).write_bytes(image)
        else:
            image.save(tmp_path / name)
        (tmp_path / "map.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_map(tmp_path / "map.yaml", notify)

    return read


def test_the_origin_is_the_turned_lower_left_corner(load):
    grid = load()
    assert grid.values.tolist() == TRINARY
    turned = 0.025 * (1 + 1j) * np.exp(0.5j)
    assert grid.to_world([0, 0]) == pytest.approx([1.0 + turned.real, -2.0 + turned.imag])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (YAML + "mode: scale", [[0, 0, 0], [100, 100, 67]]),
        (YAML + "mode: RAW", [[-1, -1, -1], [0, 50, -1]]),
        (YAML.replace("negate: 0", "negate: 1"), [[100, 100, 100], [0, -1, -1]]),
        (YAML.replace("negate: 0", "negate: True"), [[100, 100, 100], [0, -1, -1]]),
    ],
)
def test_modes_and_negation(load, text, values):
    assert load(text, notify=lambda _: None).values.tolist() == values


@pytest.mark.parametrize(
    "text",
    [
        YAML.replace("0.05", "5e-2"),
        YAML.replace("0.05", '"0.05"'),
        YAML.replace("0.05", ".05  # metres"),
        YAML.replace("[1.0, -2.0, 0.5]", "\n  - 1\n  - -2\n  - +0.5"),
        YAML.replace("negate: 0", "negate: no"),
        YAML.replace(": ", ":\t"),
        YAML.replace("\n", "\r\n"),
        "%YAML 1.2\n---\n" + YAML + "---\nanother: document\n",
        "side: &side 0.05\nnotes: {by: [slam]}\n" + YAML.replace("0.05", "*side"),
        YAML + "resolution: 9\n",
        YAML.encode("utf-8-sig"),
        YAML.encode("utf-16"),
        YAML.encode("utf-32"),
        ("# Büro\n" + YAML).encode("latin-1"),
    ],
)
def test_yaml_loads_wherever_map_server_loads_it(load, text):
    grid = load(text)
    assert (grid.values.tolist(), grid.resolution, grid.origin) == (TRINARY, 0.05, (1, -2, 0.5))


@pytest.mark.parametrize(
    "image",
    [
        b"P2\n# text\n3 2\n255\n0 50 128\n205 230 255\n",
        b"P5\n3 2\n65535\n" + (SHADES.astype(">u2") * 257).astype(">u2").tobytes(),
        *(Image.fromarray(SHADES).convert(mode) for mode in ("RGB", "RGBA", "LA", "P")),
        Image.fromarray(SHADES.astype(np.uint16) * 257),
    ],
)
def test_every_kind_of_image_gives_the_same_map(load, image):
    name = "map.pgm" if isinstance(image, bytes) else "map.png"
    assert load(YAML.replace("map.pgm", name), image, name).values.tolist() == TRINARY


def test_transparent_pixels_are_unknown(load):
    alpha = np.array([[255, 255, 255], [255, 255, 10]], dtype=np.uint8)
    image = Image.fromarray(np.dstack([SHADES, alpha]))
    assert load(YAML.replace("pgm", "png"), image, "map.png").values[0].tolist() == [-1, 0, -1]


def test_unknown_grey_that_loads_as_free_is_followed_and_reported(load):
    notes = []
    assert load(YAML.replace("0.196", "0.25"), notify=notes.append).values[0, 0] == 0
    assert "free_thresh: 0.196" in notes[0]


@pytest.mark.parametrize(
    ("mode", "free"), [("trinary", 0.25), ("scale", 0.1), ("scale", 0.196), ("scale", 0.25)]
)
def test_the_advice_on_unknown_grey_makes_it_unknown(load, mode, free):
    notes, keys = [], yaml.safe_load(YAML) | {"mode": mode, "free_thresh": free}
    load(yaml.safe_dump(keys), notify=notes.append)
    advice = yaml.safe_load(notes.pop().split(", set ")[1].replace(" and ", "\n"))
    assert all(keys[key] != value for key, value in advice.items())
    assert load(yaml.safe_dump(keys | advice), notify=notes.append).values[0, 0] == -1
    assert not notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.05", "0,05", "line 2.*decimal point"),
        ("0.05", "-1", "line 2.*resolution"),
        ("0.05", ".nan", "line 2.*finite"),
        (", 0.5]", "]", "line 3.*three numbers"),
        ("0.5]", "0.5", "line 4.*Close the bracket"),
        ("negate: 0", "negate: maybe", "line 4.*0, 1, true or false"),
        ("negate: 0\n", "", "no `negate`.*negate: 0"),
        ("free_thresh", "free_tresh", "line 6.*Rename `free_tresh`"),
        ("map.pgm", "gone.pgm", "line 1.*gone.pgm"),
        ("0.196\n", "0.196\nmode: binary", "line 7.*trinary, scale or raw"),
        (YAML, "", "not a map's YAML"),
    ],
)
def test_a_wrong_file_gets_the_line_and_the_fix(load, old, new, message):
    with pytest.raises(FileError, match=message):
        load(YAML.replace(old, new))


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (b"P5\n9000 9000\n255\n", "limit"),
        (b"P5\n900000 900000\n255\n", "limit"),
        (b"P5\n30 20\n255\n\0\0", "cut off"),
        (b"no image", "not an image"),
    ],
)
def test_a_wrong_image_is_refused(load, image, message):
    with pytest.raises(FileError, match=message):
        load(image=image)


def test_damaged_files_load_or_are_refused(load):
    rng, images = random.Random(0), [b"P2 3 2 15 0 3 7 12 14 15"]
    for kind in ("PPM", "PNG", "BMP"):
        Image.fromarray(SHADES).save(stream := io.BytesIO(), kind)
        images.append(stream.getvalue())

    def damaged(content):
        for _ in range(rng.randrange(3)):
            at = rng.randrange(len(content) + 1)
            piece = rng.choice(
                [b"", b"[", b"&a ", b"*a", b"? ", b"\n", b"9" * 30, rng.randbytes(2)]
            )
            content = content[:at] + piece + content[at + rng.randrange(4) :]
        return content

    for _ in range(400):
        with contextlib.suppress(FileError):
            grid = load(damaged(YAML.encode()), damaged(rng.choice(images)), notify=lambda _: None)
            assert np.isin(grid.values, (-1, 0, 100)).all()
