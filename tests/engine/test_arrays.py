"""Arrays as users have them."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scenes import blob, photographed, sharp

from napari_deblur import Disk, deblur, deblur_regions, estimate_blur, find_foreground

SUBJECT = blob((128, 128))
GREY, COLOUR = (photographed(sharp(colour, 128), Disk(7))[0] for colour in (False, True))
GIVEN = {"psf": Disk(7), "noise": 1, "model_error": 0.04}

# The type, and the values that stand for 0 and 255.
ENCODINGS = [
    ("u2", 0, 65535),
    ("u2", 0, 4080),
    (">u2", 0, 65535),
    ("i1", -128, 127),
    ("i2", -1020, 1020),
    ("i8", 0, 255_000_000),
    ("f4", 0, 1),
    (">f4", 0, 255),
    ("f8", 1e6, 1e6 + 1),
    ("f8", -3e-9, -1e-9),
]


@pytest.mark.parametrize(("dtype", "black", "white"), ENCODINGS)
@pytest.mark.parametrize(("picture", "tone"), [(GREY, "linear"), (COLOUR, "srgb")], ids=["linear", "srgb"])
def test_every_encoding_gives_the_same_result(picture, tone, dtype, black, white):
    step = (white - black) / 255
    image = (picture * float(step) + black).astype(dtype)
    result = deblur(image, SUBJECT, tone=tone, levels=(black, white) if tone == "srgb" else None).image
    difference = abs(np.clip((result.astype(float) - black) / step, 0, 255) - deblur(picture, SUBJECT, tone=tone).image)
    assert result.dtype == image.dtype
    assert np.percentile(difference, 99) < 1.1
    assert difference.mean() < 0.3


def read_only(image):
    image = image.copy()
    image.flags.writeable = False
    return image


@pytest.mark.parametrize(
    "arrange", [np.asfortranarray, read_only, lambda x: x.repeat(2, 1)[:, ::2], lambda x: x[::-1].copy()[::-1]]
)
def test_memory_layout_makes_no_difference(arrange):
    assert np.array_equal(
        deblur(arrange(COLOUR), arrange(SUBJECT), **GIVEN).image, deblur(COLOUR, SUBJECT, **GIVEN).image
    )


@pytest.mark.parametrize("dtype", ["u1", "u2", "i1", "i4", "u8", "i8"])
def test_overshoot_never_wraps(dtype):
    limits = np.iinfo(dtype)
    step = np.full((40, 40), limits.min, dtype)
    step[:, 21:] = limits.max
    step[:, 19:21] = [limits.min + (limits.max - limits.min) * n // 3 for n in (1, 2)]
    as_floats, result = (
        deblur(x, psf=Disk(5), tone="linear", model_error=0.1).image for x in (step.astype(float), step)
    )
    assert as_floats.min() < limits.min
    assert as_floats.max() > limits.max
    assert np.allclose(result, np.clip(as_floats, limits.min, limits.max), atol=max(1, limits.max / 1e4))


@settings(max_examples=6)
@given(
    arrays.arrays(bool, (8, 8), elements=st.sampled_from([False, False, True]), fill=st.just(False)), st.integers(0, 99)
)
def test_the_foreground_is_untouched_and_has_no_effect(cells, seed):
    cells[:4, :5] = False
    mask = cells.repeat(16, 0).repeat(16, 1)
    other = np.where(mask[..., None], np.random.default_rng(seed).integers(0, 256, COLOUR.shape, np.uint8), COLOUR)
    before = other.copy()
    first, second = (deblur(image, mask, Disk(7)).image for image in (COLOUR, other))
    assert np.array_equal(other, before)
    assert np.array_equal(second[mask], other[mask])
    assert np.array_equal(first[~mask], second[~mask])


def test_the_foreground_has_no_effect_on_the_estimated_blur_either():
    first, second = (deblur(np.where(SUBJECT, value, GREY / 255), SUBJECT).image for value in (0.5, -1e4))
    assert np.array_equal(first[~SUBJECT], second[~SUBJECT])


@settings(max_examples=8)
@given(
    st.lists(
        st.tuples(st.integers(0, 127), st.integers(0, 127), st.sampled_from([np.nan, np.inf, -np.inf])), max_size=30
    )
)
def test_nan_and_infinite_pixels_come_back_and_do_not_spread(holes):
    image = COLOUR.astype(np.float32)
    clean = deblur(image, **GIVEN).image
    for row, column, value in holes:
        image[row, column, 1] = value
    bad = ~np.isfinite(image).all(axis=2)
    result = deblur(image, **GIVEN).image
    assert np.array_equal(result[bad], image[bad], equal_nan=True)
    assert abs(result - clean)[~bad].mean() < 2


def test_alpha_passes_through_and_transparent_pixels_are_unknown():
    image = np.dstack([COLOUR, np.where(SUBJECT, 0, 200).astype(np.uint8)])
    result = deblur(image, **GIVEN).image
    assert np.array_equal(result[..., 3], image[..., 3])
    assert np.array_equal(result[..., :3], deblur(COLOUR, SUBJECT, **GIVEN).image)


@given(
    st.sampled_from([3, 4, 7, 13, 31, 97]),
    st.sampled_from([3, 5, 17, 101]),
    st.sampled_from([0, 1e-9, 1]),
    st.sampled_from([None, Disk(2.5), np.ones((1, 2))]),
    st.sampled_from([None, 0]),
    st.sampled_from([None, "auto"]),
    st.booleans(),
)
def test_odd_shapes_and_empty_pictures_give_finite_results(height, breadth, contrast, psf, noise, foreground, colour):
    image = 5 + contrast * (COLOUR if colour else GREY)[:height, :breadth].astype(float)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The photo is sharp")
        results = deblur(image, foreground, psf, noise=noise), deblur_regions(image, noise=noise)
    for result in results:
        assert result.image.shape == image.shape
        assert np.isfinite(result.image).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"image": np.ones(9)}, "has 1"),
        ({"image": np.ones((3, 40, 40))}, "channels first.*moveaxis"),
        ({"image": np.ones((9, 40, 40))}, "one plane at a time"),
        ({"image": np.ones((1, 400))}, "too small"),
        ({"image": np.ones((9, 9), complex)}, "complex"),
        ({"image": np.full((20, 20), np.nan)}, "NaN"),
        ({"image": 1.7 * GREY, "tone": "srgb"}, "levels"),
        ({"foreground": np.ones((30, 40), bool)}, "40 x 30.*128 x 128"),
        ({"foreground": np.ones((128, 128), bool)}, "covers the whole image"),
        ({"foreground": "all"}, "'auto'"),
        ({"psf": Disk(200)}, "larger than the image"),
        ({"noise": -1}, "negative"),
        ({"model_error": np.nan}, "model error"),
        ({"guard": -1}, "guard"),
        ({"levels": (5, 5)}, "rise"),
        ({"restorer": "magic"}, "no restorer called 'magic'"),
    ],
)
def test_bad_input_is_refused_by_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        deblur(**{"image": GREY} | arguments)


def test_measuring_refuses_bad_input_too():
    with pytest.raises(ValueError, match="empty"):
        estimate_blur(GREY, np.zeros_like(SUBJECT))
    with pytest.raises(ValueError, match="channels first"):
        find_foreground(np.moveaxis(COLOUR, 2, 0))


@pytest.mark.parametrize("dtype", ["u2", "i2", "i4", "u4", "i8", "u8"])
def test_colour_in_any_integer_type_gives_the_result_of_the_natural_one(dtype):
    result = deblur(COLOUR.astype(dtype), SUBJECT).image
    assert result.dtype == dtype
    assert abs(result.astype(int) - deblur(COLOUR, SUBJECT).image).max() <= 1


@pytest.mark.parametrize("natural", [GREY, COLOUR * np.uint16(257)], ids=["8-bit grey", "16-bit colour"])
def test_python_integers_give_the_result_of_the_natural_type(natural):
    difference = deblur(natural.astype(int), SUBJECT).image - deblur(natural, SUBJECT).image
    assert abs(difference).max() <= np.iinfo(natural.dtype).max / 255


def test_what_a_masked_array_hides_is_unknown_and_stays_hidden():
    masked = np.ma.array(np.where(SUBJECT, -9999, GREY / 255), mask=SUBJECT)
    result = deblur(masked).image
    assert np.array_equal(result.mask, SUBJECT)
    assert (result.data[SUBJECT] == -9999).all()
    assert np.array_equal(result.compressed(), deblur(GREY / 255, SUBJECT).image[~SUBJECT])


@pytest.mark.parametrize(("image", "noise"), [(GREY, 180), (COLOUR * np.uint16(257), 0.7)])
def test_noise_from_another_bit_depth_is_remarked_on(image, noise):
    with pytest.warns(UserWarning, match="another bit depth"):
        deblur(image, psf=Disk(7), noise=noise)
