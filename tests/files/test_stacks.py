"""Stacks keep their axes, calibration, channel names and every plane."""

import numpy as np
import pytest
import tifffile

from napari_deblur import read_photo, write_photo
from napari_deblur.files import read_pages, write_pages

DATA = np.random.default_rng(0).integers(0, 4096, (5, 2, 12, 16), np.uint16)
IMAGEJ = {"axes": "ZCYX", "unit": "\\u00B5m", "spacing": 0.3, "Labels": ["DAPI", "GFP α"] * 5, "Info": "Zoë's cells"}
OME = {"axes": "ZCYX", "PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.3, "Name": "Zoë's cells"}
OME |= {"Channel": {"Name": ["DAPI", "GFP α"], "EmissionWavelength": [461, 509]}}


def copied(source, name="out.tif"):
    pages = read_pages(source)
    write_pages(path := source.with_name(name), [page.pixels for page in pages], like=pages)
    return tifffile.TiffFile(path)


@pytest.mark.parametrize("options", [{}, {"truncate": True}, {"byteorder": ">"}, {"compression": "zlib"}])
def test_imagej(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "in.tif", DATA, imagej=True, resolution=(5, 5), metadata=IMAGEJ, **options)
    plane = read_photo(path, page=7)
    np.testing.assert_array_equal(plane.pixels, DATA[3, 1], strict=True)
    assert plane.stack.steps == {"Z": (0.3, "µm"), "Y": (0.2, "µm"), "X": (0.2, "µm")}
    assert plane.stack.channels == ("DAPI", "GFP α")
    with tifffile.TiffFile(path) as source, copied(path) as saved:
        np.testing.assert_array_equal(saved.asarray(), DATA, strict=True)
        assert (saved.imagej_metadata, saved.pages.first.resolution) == (source.imagej_metadata, (5, 5))


def test_a_look_up_table_is_not_taken_for_colours(tmp_path):
    green, data = np.outer([0, 257, 0], np.arange(256)).astype(np.uint16), DATA[:, 0].astype(np.uint8)
    tifffile.imwrite(path := tmp_path / "in.tif", data, imagej=True, colormap=green, metadata={"axes": "ZYX"})
    with copied(path) as saved:
        np.testing.assert_array_equal(saved.asarray(), data)
        np.testing.assert_array_equal(saved.pages.first.colormap, green)


def test_ome_keeps_every_image_and_all_that_it_said(tmp_path):
    colour = np.moveaxis(DATA[:3].astype(np.uint8), 0, -1)
    with tifffile.TiffWriter(path := tmp_path / "in.ome.tif") as writer:
        writer.write(DATA, metadata=OME, subifds=1)
        writer.write(DATA[..., ::2, ::2], subfiletype=1)
        writer.write(colour, photometric="rgb", metadata={"axes": "TYXS", "TimeIncrement": 2})
    assert read_photo(path).stack.channels == ("DAPI", "GFP α")
    with tifffile.TiffFile(path) as source, copied(path) as saved:
        assert [series.axes for series in saved.series] == ["ZCYX", "TYXS"]
        np.testing.assert_array_equal(saved.asarray(series=0), DATA)
        np.testing.assert_array_equal(saved.asarray(series=1), colour)
        before, after = (tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"][0] for tiff in (source, saved))
    assert (after["Name"], after["Pixels"]["Channel"]) == (before["Name"], before["Pixels"]["Channel"])
    assert after["Pixels"]["PhysicalSizeZ"] == 0.3


def test_one_file_of_an_ome_set_gives_its_own_planes(tmp_path):
    xml = tifffile.OmeXml()
    xml.addimage(DATA.dtype, DATA.shape, (10, 1, 1, 12, 16, 1), **OME)
    elsewhere = '<TiffData IFD="0" PlaneCount="10"><UUID FileName="other.ome.tif">urn:uuid:1</UUID></TiffData>'
    text = xml.tostring().replace('<TiffData IFD="0" PlaneCount="10"/>', elsewhere).encode()
    tifffile.imwrite(path := tmp_path / "in.tif", DATA[:, 0], description=text, metadata=None)
    with pytest.warns(UserWarning, match="other planes than the 5"), copied(path) as saved:
        np.testing.assert_array_equal(saved.asarray(), DATA[:, 0])
    assert read_photo(tmp_path / "out.tif").stack.steps["X"] == (0.2, "µm")


@pytest.mark.parametrize(
    ("data", "axes", "options"),
    [
        (DATA, "TCYX", {}),
        (DATA[:, :1], "TCYX", {}),
        (DATA[:, 0], "ZYX", {"truncate": True}),
        (DATA[:, 0], "ZYX", {"volumetric": True, "tile": (16, 16, 16)}),
        (DATA, "ZCYX", {"photometric": "minisblack", "planarconfig": "separate"}),
        (DATA[:3, 0], "ZYX", {"photometric": "rgb", "planarconfig": "separate"}),
    ],
    ids=["pages", "one-channel", "one-directory", "volume", "samples", "taken-for-rgb"],
)
def test_tifffiles_own_stacks(tmp_path, data, axes, options):
    tifffile.imwrite(path := tmp_path / "in.tif", data, metadata={"axes": axes}, **options)
    with copied(path) as saved:
        assert saved.series[0].axes == axes
        np.testing.assert_array_equal(saved.asarray(), data, strict=True)


@pytest.mark.parametrize(
    "options", [{"imagej": True, "resolution": (5, 5), "metadata": IMAGEJ}, {"ome": True, "metadata": OME}]
)
@pytest.mark.parametrize("dtype", [np.uint16, np.float64])
def test_one_plane_keeps_the_size_of_its_pixels(tmp_path, options, dtype):
    tifffile.imwrite(path := tmp_path / "in.tif", DATA, **options)
    plane = read_photo(path, page=3)
    write_photo(tmp_path / "out.tif", plane.pixels.astype(dtype), like=plane)
    assert read_photo(tmp_path / "out.tif").stack.steps == {"Y": (0.2, "µm"), "X": (0.2, "µm")}
    with pytest.warns(UserWarning, match="without the calibration"):
        write_photo(tmp_path / "out.png", plane)


def test_the_name_asks_for_ome(tmp_path):
    tifffile.imwrite(path := tmp_path / "in.tif", DATA, imagej=True, resolution=(5, 5), metadata=IMAGEJ)
    with pytest.warns(UserWarning, match="'Info'"), copied(path, "out.ome.tif") as saved:
        assert (saved.is_ome, saved.series[0].axes) == (True, "ZCYX")
    before, after = read_photo(path).stack, read_photo(tmp_path / "out.ome.tif").stack
    assert (after.steps, after.channels) == (before.steps, before.channels)


@pytest.mark.parametrize("options", [{"imagej": True}, {}])
@pytest.mark.parametrize("kept", [0.3, 0.9])
def test_a_stack_with_one_directory_that_is_cut_short_is_refused(tmp_path, options, kept):
    tifffile.imwrite(path := tmp_path / "in.tif", DATA, truncate=True, **options)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated"):
        read_pages(path)
