import sys

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw
from scenes import blurred, decode, sharp
from scipy import ndimage
from sets_of_shots import displaced, error, near_and_far, recorded, shake
from skimage import data, registration

from napari_deblur import Photo, combine, deblur, read_photo, write_photo
from napari_deblur.files.shots import open_shots


@pytest.fixture
def pair(tmp_path):
    shots = [recorded(x) for x in near_and_far(data.gravel()[:160, :160] / 255, sharp(side=160))[:2]]
    write_photo(tmp_path / "near.png", Photo(shots[0], dpi=(300, 300), comments={"Title": "Near"}))
    write_photo(tmp_path / "far.png", shots[1])
    return shots


def write_video(path, frames, rotation=0):
    av = pytest.importorskip("av")
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 25, {"crf": "12"})
        stream.height, stream.width = frames[0].shape
        if rotation:
            stream.set_display_rotation(rotation)
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.dstack([frame] * 3), format="rgb24")))
        container.mux(stream.encode())


def distance(picture, page):
    """A restoration may lie a pixel off its scene, so the best shift is taken."""
    window = np.sqrt(np.outer(*map(np.hanning, page.shape)))
    pair = ((x - x.mean()) * window for x in (page, picture))
    shift = registration.phase_cross_correlation(*pair, upsample_factor=20, normalization=None)[0]
    return error(ndimage.shift(1.0 * picture, shift), page)


def test_photos_are_combined_under_the_first_ones_metadata(command, pair):
    write_photo("cat.png", data.brick()[:160, :160])
    reply = command("combine near.png cat.png far.png -o out.png")
    assert (reply.status, reply.out.splitlines()[-1]) == (0, "out.png: Took each place from the sharpest of 2 shots.")
    assert reply.err.count("cat.png was left out") == 1
    saved = read_photo("out.png")
    assert np.array_equal(saved.pixels, combine(pair).image)
    assert (round(saved.dpi[0]), saved.comments["Title"]) == (300, "Near")


def test_a_stack_becomes_one_calibrated_plane(command, pair):
    said = {"axes": "ZYX", "unit": "um", "spacing": 2}
    tifffile.imwrite("z.tif", np.array([pair[1], *pair]), imagej=True, resolution=(4, 4), metadata=said)
    assert command("combine z.tif --frames 1-2 -o out.tif").status == 0
    assert np.array_equal(tifffile.imread("out.tif"), combine([read_photo("z.tif", page=n) for n in (1, 2)]).image)
    assert read_photo("out.tif").stack.steps["X"] == (0.25, "µm")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("near.png -o out.png", "near.png is one shot alone"),
        ("near.png small.png -o out.png", "small.png is 160 x 100 px, but near.png is 160 x 160 px"),
        ("near.png notes.png -o out.png", "Cannot read notes.png"),
        ("near.png notes.mp4 -o out.png", "Cannot read notes.mp4"),
        ("near.png gone.png -o out.png", "Cannot read gone.png"),
        ("near.png far.png -o far.png --overwrite", "far.png is an input"),
        (". -o far.png --overwrite", "far.png is an input"),
        ("near.png far.png -o small.png", "already exists"),
        ("near.png far.png -o nowhere/out.png", "folder does not exist"),
        ("near.png far.png -o out.png --frames 0-1", "one video or stack"),
        ("near.png -o out.png --frames 0-1", "near.png has no frame 1"),
        ("near.png -o out.png --frames 3", "--frames takes"),
        ("channels.tif -o out.png", "channels.tif run along C"),
    ],
)
def test_bad_input_is_refused_by_name_and_nothing_is_written(command, pair, tmp_path, line, message):
    write_photo("small.png", pair[0][:100])
    tifffile.imwrite("channels.tif", np.array(pair), imagej=True, metadata={"axes": "CYX"})
    for name in "notes.png", "notes.mp4":
        (tmp_path / name).write_text("no picture")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    reply = command(f"combine {line}")
    assert (reply.status, message in reply.err) == (1, True), reply.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_frames_of_a_shaken_page_beat_the_best_frame_after_one_click(command, tmp_path):
    paper, rng = Image.new("L", (320, 256), 225), np.random.default_rng(0)
    for top in range(6, 250, 19):
        words = ("".join(rng.choice(list("etaoinshrdlucmfwypABCD234"), rng.integers(2, 8))) for _ in range(12))
        ImageDraw.Draw(paper).text((4, top), " ".join(words), 30, font_size=14)
    page = np.asarray(paper) / 255
    pages = [displaced(page, shift=(n % 3 * 2, -n)) for n in range(4)]
    frames = [recorded(blurred(decode(x), shake(9 + n % 3, n)), n) for n, x in enumerate(pages)]
    write_video("page.mp4", [np.zeros_like(frames[0]), *frames, np.zeros_like(frames[0])])
    assert command("combine page.mp4 --frames 1-4 -o page.png")[::2] == (0, "")
    with open_shots([tmp_path / "page.mp4"], range(1, 5), None) as shots:
        best = min(distance(deblur(shot, "auto").image[..., 1], x) for shot, x in zip(shots, pages, strict=True))
    assert distance(read_photo("page.png").pixels[..., 1], page) < best


def test_frames_are_upright_and_numbered_from_0(tmp_path):
    frames = [np.pad(np.full((16, 32), 40 * n, np.uint8), ((0, 32), (0, 32)), constant_values=250) for n in range(5)]
    write_video(tmp_path / "phone.mov", frames, rotation=-90)
    reading = open_shots([tmp_path / "phone.mov"], range(2, 9), None)
    with pytest.warns(UserWarning, match="ends at frame 4"), reading as shots:
        read = {shots.names[n][-7:]: shots[n].pixels[..., 1] for n in (2, 0, 1)}
    assert len(shots) == 3
    for n in 2, 3, 4:
        assert abs(read[f"frame {n}"] - np.rot90(1.0 * frames[n], -1)).mean() < 2


def test_a_long_video_needs_a_range_that_it_has(command):
    write_video("long.mkv", [np.zeros((32, 32), np.uint8)] * 61)
    assert "choose some with --frames" in command("combine long.mkv -o out.png").err
    assert "numbered 0 to 60" in command("combine long.mkv --frames 70-75 -o out.png").err


def test_a_playlist_named_as_a_video_opens_no_other_file(command, tmp_path):
    write_video("other.mp4", [np.zeros((32, 32), np.uint8)] * 2)
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile other.mp4\n")
    assert "list.mp4: it is not a video" in command("combine list.mp4 -o out.png").err


def test_without_pyav_the_extra_is_named(command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    (tmp_path / "a.mp4").write_bytes(b"video")
    assert "need the video extra" in command("combine a.mp4 -o out.png").err
