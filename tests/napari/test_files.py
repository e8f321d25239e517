import numpy as np
import pytest
import tifffile
from files.pictures import PROFILE, distance, ramps, write_dng
from napari.components import ViewerModel
from napari.layers import Image as ImageLayer
from npe2 import PluginManager
from PIL import Image

from napari_deblur import read_photo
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
