import imageio.v3 as iio
import napari
import numpy as np
import pytest
import tifffile
from files.pictures import PROFILE, distance, ramps, write_dng
from files.test_stacks import DATA, IMAGEJ
from napari.components import ViewerModel
from napari.layers import Image as ImageLayer
from npe2 import PluginManager
from PIL import Image

from napari_deblur import read_photo
from napari_deblur._napari.layers import owned
from napari_deblur._napari.reader import photo_layer_data
from napari_deblur.files import write_pages

PLUGIN = "napari-deblur"


@pytest.fixture
def viewer():
    PluginManager.instance().discover()
    return ViewerModel()


def test_napari_opens_what_it_lacks_without_asking(viewer, tmp_path):
    Image.fromarray(ramps()).save(path := tmp_path / "IMG 1.AVIF")
    (layer,) = viewer.open(path, plugin=None)
    assert (layer.rgb, layer.contrast_limits, layer.metadata["photo"].path) == (True, [0, 255], path)
    assert distance(layer.data, ramps()) < 0.02
    assert not [r for r in PluginManager.instance().iter_compatible_readers("a.jpg") if r.plugin_name == PLUGIN]


def test_raw_mid_grey_is_shown_mid_grey(viewer, tmp_path):
    write_dng(path := tmp_path / "a.dng", np.full((64, 64), 0.18))
    (layer,) = viewer.open(path, plugin=PLUGIN)
    assert (layer.data[30, 30, 1] / layer.contrast_limits[1]) ** layer.gamma == pytest.approx(118 / 255, abs=0.01)


def test_like_pages_are_a_stack_and_others_are_layers(tmp_path):
    plane = ramps(np.float32)[..., 0] * 40 - 5
    plane[3, 3] = np.nan
    write_pages(tmp_path / "stack.tif", [plane] * 3)
    write_pages(tmp_path / "mixed.tif", [plane, ramps()])
    ((data, options, _),) = photo_layer_data(tmp_path / "stack.tif")
    assert (data.shape, options["rgb"], options["contrast_limits"]) == ((3, 48, 64), False, (-5, 35))
    assert [options["rgb"] for _, options, _ in photo_layer_data(tmp_path / "mixed.tif")] == [False, True]


def test_a_layer_is_saved_like_its_photo_but_never_over_it(viewer, tmp_path):
    tifffile.imwrite(source := tmp_path / "in.tif", ramps(np.uint16), iccprofile=PROFILE)
    ((data, options, _),) = photo_layer_data(source)
    layer = viewer.add_image(~data, **options)
    layer.save(str(tmp_path / "out.png"), plugin=PLUGIN)
    saved = read_photo(tmp_path / "out.png")
    np.testing.assert_array_equal(saved.pixels, ~data)
    assert saved.icc_profile == PROFILE
    with pytest.raises(FileExistsError, match="is an input"):
        layer.save(str(source), plugin=PLUGIN)


@pytest.mark.usefixtures("viewer")
@pytest.mark.parametrize("shape", [(16, 12), (1, 16, 12), (3, 16, 12), (2, 3, 16, 12)])
def test_a_stack_keeps_its_axes_and_full_resolution(tmp_path, shape):
    data = np.random.default_rng(0).random(shape, np.float32)
    ImageLayer([data, data[..., ::2, ::2]], multiscale=True).save(str(tmp_path / "a.tif"), plugin=PLUGIN)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), data, strict=True)


def test_a_stack_is_a_calibrated_layer_and_is_saved_as_it_came(viewer, tmp_path):
    tifffile.imwrite(source := tmp_path / "in.tif", DATA, imagej=True, resolution=(5, 5), metadata=IMAGEJ)
    ((data, options, _),) = photo_layer_data(source)
    layer = viewer.add_image(data, **options)
    np.testing.assert_array_equal(layer.data, DATA)
    assert (layer.name, layer.axis_labels, tuple(layer.scale)) == (
        "in (DAPI, GFP α)",
        tuple("ZCYX"),
        (0.3, 1, 0.2, 0.2),
    )
    assert [str(unit) for unit in layer.units] == ["micrometer", "pixel", "micrometer", "micrometer"]
    layer.save(str(tmp_path / "same.tif"), plugin=PLUGIN)
    with tifffile.TiffFile(source) as before, tifffile.TiffFile(tmp_path / "same.tif") as after:
        assert after.imagej_metadata == before.imagej_metadata
    layer.scale = (0.5, 1, 0.1, 0.1)
    layer.save(str(tmp_path / "rescaled.tif"), plugin=PLUGIN)
    stack = read_photo(tmp_path / "rescaled.tif").stack
    assert (stack.axes, stack.channels) == ("ZCYX", ("DAPI", "GFP α"))
    assert stack.steps == {"Z": (0.5, "µm"), "Y": (0.1, "µm"), "X": (0.1, "µm")}


def test_the_source_is_safe_whichever_reader_opened_it(viewer, tmp_path, monkeypatch):
    monkeypatch.setattr(napari, "current_viewer", lambda: viewer)
    Image.fromarray(ramps()).save(source := tmp_path / "in.png")
    before = source.read_bytes()
    (layer,) = viewer.open(source, plugin="napari")
    result = owned.show_stack(viewer, layer, "result", "sharper", ~ramps())
    for one in layer, result:
        with pytest.raises(FileExistsError, match="is an input"):
            one.save(str(source), plugin=PLUGIN)
    assert source.read_bytes() == before


@pytest.mark.usefixtures("viewer")
@pytest.mark.parametrize(
    ("name", "data"), [("stack.png", np.stack([ramps(), ~ramps()])), ("bits.tif", ramps()[..., 0] > 99)]
)
def test_what_is_no_photo_is_saved_as_napari_saves_it(tmp_path, name, data):
    ImageLayer(data).save(str(tmp_path / name), plugin=PLUGIN)
    np.testing.assert_array_equal(iio.imread(tmp_path / name), data, strict=True)


@pytest.mark.usefixtures("viewer")
def test_a_save_that_no_writer_can_do_gives_the_reason(tmp_path):
    with pytest.raises(OSError, match="only TIFF holds 10 pages"):
        ImageLayer(DATA).save(str(tmp_path / "a.jpg"), plugin=PLUGIN)
    assert not list(tmp_path.iterdir())
