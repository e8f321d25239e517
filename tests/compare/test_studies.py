import numpy as np
import pandas
import pytest
from scenes import blob, sharp

from napari_deblur import Disk, compare_methods, deblur, write_photo
from napari_deblur.compare import simulate
from napari_deblur.compare.sheet import encoded, inset_of

SHARP = np.rint(255 * sharp(side=80)).astype(np.uint8)
CASE = simulate(SHARP, Disk(5), noise=0.5, occluder=blob(SHARP.shape))
PHOTO = np.rint(CASE.photo).astype(np.uint8)
QUICK = {"extensions": ["spa"], "restorers": ["wiener"]}


def test_deblur_and_the_ignored_mask_are_rows_by_default():
    rows = compare_methods(PHOTO, CASE.foreground, Disk(5), reference=CASE.reference)
    gains = pandas.DataFrame(rows).set_index("Extension")["ISNR (dB)"]
    assert gains["spa"] > gains["mask-ignored"] + 3
    assert np.array_equal(rows.images["Deblur"], deblur(PHOTO, CASE.foreground, Disk(5)).image)


def test_what_fails_is_named_and_stops_nothing_else():
    def wiener(canvas, kernel, noise):
        return canvas[1:]

    restorers = [wiener, lambda canvas, *_: canvas, lambda *_: 1 / 0, "wiener"]
    others = {"small": PHOTO[1:], "lost": "nowhere.png", "same": PHOTO / 255}
    with pytest.warns(UserWarning, match="'own wiener'|'<lambda> 2'|'small'|nowhere") as told:
        rows = compare_methods(
            PHOTO, None, Disk(5), reference=CASE.reference, extensions="spa", restorers=restorers, others=others
        )
    assert len(told) == 4
    assert [row["Restorer"] for row in rows if row["Error"]] == ["own wiener", "<lambda> 2", "small", "lost"]
    assert list(rows.images) == ["spa + <lambda>", "spa + wiener", "same"]
    assert rows[-1]["ISNR (dB)"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("layout", ["a folder to a pair", "two folders"])
def test_a_folder_has_a_mean_for_each_method(tmp_path, layout):
    own = layout == "a folder to a pair"
    for name, turns in (("a.1", 0), ("b", 1), ("no truth", 2)):
        for part, picture in (("photo", PHOTO), ("truth", CASE.reference), ("foreground", CASE.foreground * 255))[
            : 1 if turns == 2 else 3
        ]:
            path = tmp_path / (f"photo/{name}/{part}.png" if own else f"{part}/{name}.{'png' if turns else 'tif'}")
            path.parent.mkdir(parents=True, exist_ok=True)
            write_photo(path, np.rot90(picture, turns).astype(np.uint8)[: 76 - 9 * turns])
            if own:
                np.save(path.with_name("kernel.npy"), Disk(5).kernel())
    given = {} if own else {"foreground": tmp_path / "foreground", "reference": tmp_path / "truth", "psf": Disk(5)}
    with pytest.warns(UserWarning, match="^no truth"):
        rows = compare_methods(tmp_path / "photo", extensions=["spa", "mask-ignored"], restorers="wiener", **given)
    table, (spa, ignored) = pandas.DataFrame(rows), rows.means()
    assert (len(table), spa["Photos"]) == (5, 2)
    assert spa["SSIM"] == pytest.approx(table.groupby("Extension")["SSIM"].mean()["spa"])
    assert spa["ISNR (dB)"] > max(ignored["ISNR (dB)"], 2)
    assert [text.get_text() for text in rows.figure().axes[0].get_yticklabels()] == [
        "spa + wiener",
        "mask-ignored + wiener",
    ]


@pytest.mark.parametrize(
    ("setting", "values", "restorer"), [("noise", [0.02, 1, 50], "wiener"), ("iterations", [0, 20, 1], "tv")]
)
def test_a_sweep_peaks_at_the_right_value_and_is_plotted(setting, values, restorer):
    rows = compare_methods(SHARP, simulate=True, noise=1, extensions="spa", restorers=restorer, sweep=(setting, values))
    gains = [row["ISNR (dB)"] for row in rows]
    assert np.argmax(gains) == 1
    (line,) = rows.figure().axes[0].lines
    assert line.get_xydata().tolist() == sorted(map(list, zip(values, gains, strict=True)))


def test_the_figure_has_a_cell_and_an_inset_for_each_picture():
    rows = compare_methods(PHOTO, None, Disk(5), reference=CASE.reference, others={r"$\bad{$": PHOTO}, **QUICK)
    figure = rows.figure(np.s_[10:30, 60:200])
    names = [axes.get_xlabel().splitlines()[0] for axes in figure.axes]
    assert names == ["(a) Photo", "(b) spa + wiener", r"(c) $\bad{$", "(d) Reference"]
    assert f"{rows[0]['PSNR (dB)']:.2f} dB" in figure.axes[1].get_xlabel()
    (inset,) = figure.axes[1].child_axes
    assert np.allclose(inset.images[0].get_array(), rows.images["spa + wiener"][10:30, 60:].clip(0, 255) / 255)
    assert encoded(figure, "png").startswith(b"\x89PNG")


def test_a_keyword_that_would_do_nothing_is_refused():
    with pytest.raises(TypeError, match="'restorer'"):
        compare_methods(PHOTO, restorer="wiener")


@pytest.mark.parametrize(
    ("view", "inset"),
    [
        (np.s_[0:100, 0:200], None),
        (np.s_[10:30, 50:90], np.s_[10:30, 50:90]),
        (np.s_[0:100, 0:100], np.s_[35:65, 20:80]),
    ],
)
def test_an_inset_is_as_much_of_the_view_as_it_can_enlarge(view, inset):
    assert inset_of(view, (100, 200)) == inset
