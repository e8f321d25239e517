import numpy as np
import pytest
import tifffile
from files.pictures import ramps
from PIL import Image

from napari_deblur import Disk, write_photo
from napari_deblur.files import (
    KERNEL_SUFFIXES,
    LABEL_SUFFIXES,
    read_kernel,
    read_mask,
    read_regions,
    write_kernel,
    write_mask,
    write_regions,
)

MASK = np.hypot(*np.ogrid[-15:25, -20:30]) < 11
LABELS = np.repeat([[0, 0, 1, 1, 3, 3]], 5, axis=0).astype(np.uint8)


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [
        ("1", "png"),
        ("1", "tif"),
        ("1", "bmp"),
        ("L", "jpg"),
        ("RGB", "png"),
        ("RGBA", "png"),
        ("P", "png"),
        ("P", "gif"),
        ("F", "tif"),
    ],
)
def test_white_is_the_mask_in_any_kind_of_file(tmp_path, mode, suffix):
    Image.fromarray(MASK).convert("L").convert(mode).save(path := tmp_path / f"mask.{suffix}")
    np.testing.assert_array_equal(read_mask(path), MASK, strict=True)


def test_a_cut_outs_alpha_is_its_mask(tmp_path):
    write_photo(path := tmp_path / "cut.png", np.dstack([ramps(shape=MASK.shape), MASK * np.uint8(255)]))
    np.testing.assert_array_equal(read_mask(path), MASK)


@pytest.mark.parametrize("suffix", LABEL_SUFFIXES)
def test_masks_and_regions_come_back(tmp_path, suffix):
    for number, mask in enumerate([MASK, MASK & False, MASK | True]):
        write_mask(path := tmp_path / f"{number}{suffix}", mask)
        np.testing.assert_array_equal(read_mask(path), mask, strict=True)
    write_regions(path := tmp_path / f"regions{suffix}", LABELS.astype(int) * 300)
    np.testing.assert_array_equal(read_regions(path), LABELS.astype(int) * 300)


def test_a_palette_keeps_its_labels_and_flat_colours_are_numbered(tmp_path):
    image = Image.fromarray(LABELS)
    image.putpalette([0, 0, 0, 200, 0, 0, 0, 200, 0, 0, 0, 200])
    image.save(tmp_path / "palette.png")
    image.convert("RGB").save(tmp_path / "colours.png")
    np.testing.assert_array_equal(read_regions(tmp_path / "palette.png"), LABELS)
    np.testing.assert_array_equal(read_regions(tmp_path / "colours.png"), np.minimum(LABELS, 2))


@pytest.mark.parametrize(
    ("name", "pixels", "cause"),
    [
        ("a.jpg", LABELS, "JPEG"),
        ("a.png", ramps(), "colours"),
        ("a.tif", LABELS / 2, "whole"),
        ("a.tif", LABELS - 1.0, "negative"),
    ],
)
def test_what_is_not_labels_is_refused(tmp_path, name, pixels, cause):
    write_photo(tmp_path / name, pixels)
    with pytest.raises(ValueError, match=cause):
        read_regions(tmp_path / name)


@pytest.mark.parametrize("suffix", KERNEL_SUFFIXES)
@pytest.mark.parametrize("shape", [(4, 5), (1, 3), (3, 1)])
def test_a_kernel_comes_back_exactly(tmp_path, suffix, shape):
    kernel = np.random.default_rng(0).normal(1, 1, shape)
    write_kernel(path := tmp_path / f"kernel{suffix}", kernel)
    np.testing.assert_array_equal(read_kernel(path), kernel)
    write_kernel(path, Disk(5), overwrite=True)
    np.testing.assert_array_equal(read_kernel(path), Disk(5).kernel())


@pytest.mark.parametrize(
    "content",
    [
        b"0,5;1\r\n2;3\r\n;\r\n",
        "0.5\t1\n2\t3".encode("utf-16"),
        b'\xef\xbb\xbf"0.5","1"\n2,3',
        b"# made\n 5e-1  1\n\n2 3",
        b"0,5 1,0\n2,0 3,0",
        b".5 1.\n2. +3 #made",
        b"0,1\n0.5,1.0\n2.0,3.0",
        b",0,1\n0,0.5,1\n1,2,3",
        b"     0    1\n0  0.5  1.0\n1  2.0  3.0",
        b'"","V1","V2"\n"1",0.5,1\n"2",2,3',
        b"left;right\r0,5;1\r2;3",
        b"[[0.5 1. ]\n [2.  3. ]]",
        b"[0.5 1;\n 2 3]",
    ],
)
def test_a_kernel_as_spreadsheets_save_it(tmp_path, content):
    (path := tmp_path / "kernel.csv").write_bytes(content)
    assert read_kernel(path).tolist() == [[0.5, 1], [2, 3]]


@pytest.mark.parametrize(
    "rows", [[[0, 1], [1, 0]], [[1, 2], [2, 1]], [[0], [0.5], [0.5], [0]], [[1], [0.5], [0.25]], [[0], [1], [2], [1]]]
)
def test_a_small_kernel_that_counts_by_chance_is_read(tmp_path, rows):
    (path := tmp_path / "kernel.txt").write_text("\n".join(" ".join(map(str, row)) for row in rows))
    assert read_kernel(path).tolist() == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n3", "line 2 has 1"),
        ("1,2\n3,x", "line 2 holds"),
        ("1,,2\n,3,4", "line 1 has an empty cell"),
        ("#N/A,2\n3,4", "line 1 holds"),
        ("0,1,2\n1,4,1\n1,1,1", "line 1 may be the numbers of the columns"),
        ("0,.1,.2\n1,.3,.4\n2,.1,.1", "first column may be the numbers of the rows"),
        ("-1,0,1\n1,4,1\n1,1,1", "line 1 may be the numbers of the columns"),
        ("0,1\n1,4\n2,1\n1,1", "line 1 may be the numbers of the columns"),
        ("0\n0.25\n0.5\n0.25", "line 1 may be the numbers of the columns"),
        ("0\n0.2\n0.5\n0.3", "line 1 may be the numbers of the columns"),
        ("0,0.25,0.5,0.25", "first column may be the numbers of the rows"),
        ("-1,.1,.2\n0,.3,.4\n1,.1,.1", "first column may be the numbers of the rows"),
        ("0,.1,.2\n1,.3,.4", "first column may be the numbers of the rows"),
        ("0,25\n0,5\n0,25", "commas may part"),
        ("1,200;5\n7;3", "line 1 has 1,200, whose comma may mark thousands"),
        ("1_0 2\n3 4", "line 1 holds '1_0'"),
        ("1,-1", "sums to zero"),
        ("\n", "empty"),
    ],
)
def test_a_bad_kernel_is_refused_by_name(tmp_path, text, cause):
    (path := tmp_path / "kernel.csv").write_text(text)
    with pytest.raises(ValueError, match=rf"kernel\.csv.*{cause}"):
        read_kernel(path)


@pytest.mark.parametrize("shape", [(7, 9, 9), (7, 9, 3), (3, 9, 9)])
@pytest.mark.parametrize("suffix", ["tif", "npy"])
def test_a_volume_is_not_a_kernel(tmp_path, suffix, shape):
    volume, path = np.random.default_rng(0).random(shape), tmp_path / f"psf.{suffix}"
    np.save(path, volume) if suffix == "npy" else tifffile.imwrite(path, volume, photometric="minisblack")
    with pytest.raises(ValueError, match=rf"psf\.{suffix}: it holds"):
        read_kernel(path)


def test_a_kernel_drawn_dark_on_white_is_refused(tmp_path):
    write_photo(path := tmp_path / "kernel.png", ~MASK)
    with pytest.raises(ValueError, match="dark on white"):
        read_kernel(path)


@pytest.mark.parametrize("suffix", ["png", "npy", "csv"])
def test_a_huge_kernel_is_refused_unread(tmp_path, suffix):
    path = tmp_path / f"kernel.{suffix}"
    if suffix == "png":
        Image.new("1", (3000, 3000)).save(path)
    elif suffix == "npy":
        np.lib.format.open_memmap(path, "w+", np.uint8, (3000, 3000))
    else:
        with path.open("wb") as file:
            file.truncate(2**26)
    with pytest.raises(ValueError, match="too large for a kernel"):
        read_kernel(path)
