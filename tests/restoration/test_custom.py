from functools import partial

import numpy as np
import pytest
from scenes import blob, blurred, gain, sharp
from skimage import restoration

from napari_deblur import Disk, deblur, extend, read_photo, restore, write_photo
from napari_deblur.cli import main
from napari_deblur.engine import Preview, Recipe
from napari_deblur.files.settings import load_settings, save_settings
from napari_deblur.restoration import RESTORERS

TRUTH = sharp(side=96)
PHOTO = blurred(TRUTH, Disk(5), 0.002)
GIVEN = {"psf": Disk(5), "noise": 0.002, "model_error": 0}


def wiener(canvas, kernel, noise):
    return restoration.wiener(canvas, kernel, balance=200 * noise**2, clip=False)


def test_a_function_gets_spa_and_the_mask_for_nothing():
    subject = blob(PHOTO.shape)
    result = deblur(np.where(subject, 1.0, PHOTO), subject, **GIVEN, restorer=wiener)
    assert gain(PHOTO, result.image, TRUTH, ~subject) > 3
    assert (result.image[subject] == 1).all()
    assert np.array_equal(deblur(np.where(subject, 1.0, PHOTO), subject, **result.keywords()).image, result.image)
    extension = extend(PHOTO, None, Disk(5), 0.002)
    assert gain(PHOTO, extension.crop(restore(extension, method=wiener)), TRUTH) > 3


def test_it_sees_red_green_and_blue_at_full_size_even_under_a_wide_blur():
    photo, seen = np.rint(255 * blurred(sharp(True, 96), Disk(25))).astype(np.uint8), []

    def spy(canvas, kernel, noise, known):
        seen.append((canvas[known], kernel.shape, noise))
        kernel[:] = known[:] = 0  # they are its own copies
        return canvas

    result = deblur(photo, None, Disk(25), noise=2, model_error=0.1, restorer=spy)
    assert np.array_equal(result.image, photo)
    for (values, shape, noise), channel in zip(seen, np.moveaxis(photo, 2, 0), strict=True):
        assert np.allclose(values, channel.ravel() / 255, atol=1e-4)
        assert (shape, noise) == (Disk(25).kernel().shape, pytest.approx(2 / 255))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda canvas: 1 / 0, "ZeroDivisionError"),
        (lambda canvas: canvas[1:], "shape"),
        (lambda canvas: None, "None"),
        (lambda canvas: canvas + 0j, "complex"),
        (lambda canvas: canvas * np.nan, "NaN"),
    ],
)
def test_a_fault_is_reported_by_name(fault, cause):
    def mine(canvas, kernel, noise):
        return fault(canvas)

    with pytest.raises(ValueError, match=f"'mine'.*{cause}"):
        deblur(PHOTO, **GIVEN, restorer=partial(mine))


def test_the_preview_tells_two_functions_of_one_name_apart():
    preview, view = Preview(PHOTO), np.s_[0:96, 0:96]
    for restorer in (lambda canvas, *_: canvas, lambda *given: wiener(*given), "wiener", wiener):
        *_, frame = preview.render(view, Recipe(**GIVEN, restorer=restorer))
        assert np.array_equal(frame.pixels, deblur(PHOTO, **GIVEN, restorer=restorer).image)


def test_only_a_name_can_be_stored(plugin, tmp_path):
    with pytest.raises(ValueError, match="only a restorer's name"):
        save_settings(tmp_path / "settings.json", Recipe(restorer=wiener))
    save_settings(tmp_path / "settings.json", Recipe(restorer="theirs"))
    assert load_settings(tmp_path / "settings.json").restorer == "theirs"


def test_a_package_adds_names_to_the_command(plugin, tmp_path, capsys):
    assert {"theirs", "broken"} < set(RESTORERS)
    write_photo(tmp_path / "in.tif", PHOTO.astype(np.float32))
    command = ["run", str(tmp_path / "in.tif"), "--foreground", "none", "--diameter", "5", "-o"]
    assert main([*command, str(tmp_path / "a.tif"), "--restorer", "broken"]) == 1
    assert "'broken' failed with ModuleNotFoundError" in capsys.readouterr().err
    for name in ("theirs", "wiener"):  # the package claims both
        assert main([*command, str(tmp_path / f"{name}.tif"), "--restorer", name]) == 0
        assert gain(PHOTO, read_photo(tmp_path / f"{name}.tif").pixels, TRUTH) > 3
