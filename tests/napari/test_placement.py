"""Pictures, masks and shapes line up with their photo."""

import numpy as np
import pytest
import zarr

from napari_deblur._napari.layers import marks, owned
from napari_deblur._napari.layers.planes import Plane
from napari_deblur._napari.layers.wipe import ROLE, Wipe

PICTURE = np.arange(40 * 60, dtype=np.float32).reshape(40, 60)
TRANSFORMS = [
    {},
    {"scale": (0.5, 2), "translate": (10, -4), "units": "um"},
    {"rotate": 30, "scale": (2, 2), "shear": [0.2]},
    {"affine": [[0, 2, 5], [-1.5, 0.3, 7], [0, 0, 1]], "translate": (3, 4)},
]


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_a_reduced_window_lies_over_the_pixels_that_it_stands_for(viewer, transform):
    source = viewer.add_image(PICTURE, colormap="magma", contrast_limits=(5, 900), gamma=0.7, **transform)
    for origin, step in (((0, 0), 1), ((6, 9), 3)):
        shown = owned.show_picture(viewer, Plane(source), "role", "name", PICTURE[:5, :5], origin=origin, step=step)
        middle = np.add(origin, (2 * step, 4 * step)) + (step - 1) / 2
        np.testing.assert_allclose(shown.data_to_world((2, 4)), source.data_to_world(middle), atol=1e-4)
    assert len(viewer.layers) == 2
    assert (shown.units, shown.colormap.name, shown.contrast_limits, shown.gamma) == (
        source.units,
        "magma",
        [5, 900],
        0.7,
    )


def test_a_picture_of_one_plane_shows_on_that_plane_only(viewer):
    source = viewer.add_image(np.zeros((4, 40, 60)), scale=(5, 1, 1), translate=(100, 0, 0))
    viewer.dims.set_point(0, 110)
    plane = Plane.on_screen(viewer, source)
    shown = owned.show_picture(viewer, plane, "role", "name", PICTURE)
    assert plane.index == (2,)
    assert shown.get_value((110, 1, 2), world=True) == PICTURE[1, 2]
    viewer.dims.set_point(0, 105)
    assert not shown.get_value((105, 1, 2), world=True)


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_shapes_and_labels_drawn_in_the_world_mark_the_pixels_under_them(viewer, transform):
    source = viewer.add_image(PICTURE, **transform)
    expected = np.zeros(PICTURE.shape, bool)
    expected[10:21, 15:41] = True
    corners = np.array([source.data_to_world(p) for p in ((10, 15), (10, 40), (20, 40), (20, 15))])
    units = source.units
    shapes = viewer.add_shapes([corners], shape_type="polygon", units=units)
    np.testing.assert_array_equal(marks.reader(shapes, Plane(source))(), expected)
    part = viewer.add_labels(np.full((11, 26), 7), **Plane(source).placement((10, 15)))
    np.testing.assert_array_equal(marks.reader(part, Plane(source))(), 7 * expected)
    bare = viewer.add_labels(expected, units=units)
    np.testing.assert_array_equal(marks.reader(bare, Plane(source))(), expected)


def test_an_ellipse_is_not_its_box(viewer):
    source = viewer.add_image(PICTURE)
    shapes = viewer.add_shapes([[(20, 30), (15, 25)]], shape_type="ellipse")
    assert marks.reader(shapes, Plane(source))().sum() == pytest.approx(np.pi * 15.5 * 25.5, rel=0.03)


def test_a_shape_marks_only_its_own_plane(viewer):
    source = viewer.add_image(np.zeros((3, 40, 60)))
    shapes = viewer.add_shapes([[(1, 5, 5), (1, 5, 9), (1, 9, 9), (1, 9, 5)]])
    assert [marks.reader(shapes, plane)().sum() for plane in Plane(source, (0,)).siblings()] == [0, 25, 0]


def test_labels_of_another_size_are_refused_with_both_sizes(viewer):
    source = viewer.add_image(PICTURE)
    with pytest.raises(ValueError, match=r"30 x 20.*60 x 40"):
        marks.reader(viewer.add_labels(np.ones((20, 30), int)), Plane(source))


def test_a_plane_of_a_zarr_stack_is_not_read_until_it_is_needed(viewer):
    stack = zarr.array(np.stack([PICTURE, -PICTURE]), chunks=(1, 20, 20))
    pixels = Plane(viewer.add_image(stack), (1,)).pixels()
    stack[1, 0, 0] = 99
    assert np.asarray(pixels[:1, :2]).tolist() == [[99, -1]]


def test_lengths_are_also_given_in_the_layers_units(viewer):
    assert Plane(viewer.add_image(PICTURE)).in_units(10) == ""
    viewer.layers.clear()
    assert Plane(viewer.add_image(PICTURE, scale=(0.25, 0.25), units="mm", rotate=20)).in_units(10) == "2.5 mm"


def test_the_view_is_the_part_on_screen(viewer):
    plane = Plane(viewer.add_image(np.zeros((3000, 4000), np.uint8), scale=(2, 2)))
    viewer.canvas.size = (300, 400)
    viewer.scene.camera.center, viewer.scene.camera.zoom = (0, 2000, 3000), 0.125
    assert plane.view(viewer) == np.s_[400:1601, 700:2301]
    assert plane.zoomed_out(viewer) == 4
    viewer.scene.camera.center = (0, -9000, 0)
    assert plane.view(viewer) is None


def test_the_wipe_covers_the_left_and_changes_neither_layer(viewer):
    before, after = viewer.add_image(PICTURE.copy()), viewer.add_image(-PICTURE)
    wipe = Wipe(viewer)
    wipe.show(before, 0.5)
    overlay = owned.find(viewer, before, ROLE)
    assert viewer.layers[-1] is overlay
    assert viewer.layers.selection.active is after
    np.testing.assert_array_equal(overlay.data[:, :-1], PICTURE[:, :29])
    np.testing.assert_array_equal(before.data, PICTURE)
    wipe.show(before, 0)
    assert not overlay.visible
    wipe.close()
    assert list(viewer.layers) == [before, after]


def test_the_wipe_reads_a_small_level_of_a_pyramid(viewer):
    source = viewer.add_image([np.full((4000 // n, 4000 // n), n, np.uint8) for n in (1, 4, 16)])
    Wipe(viewer).show(source, 1)
    overlay = owned.find(viewer, source, ROLE)
    assert (overlay.data == 4).all()
    assert overlay.data.shape[1] * overlay.scale[1] == pytest.approx(4000, abs=8)
