"""A photo's work is never lost: not by switching, deleting layers or ending the program."""

import errno
import gc
import os
import shutil
import tempfile
import weakref
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from napari.components import ViewerModel
from panel_helpers import QUICK, book, finish, write_shoot
from typer.testing import CliRunner

from napari_deblur import deblur, read_photo, write_photo
from napari_deblur._napari.actions import batches, history, masking, projects, restoring, saving, shoots, showing
from napari_deblur._napari.session import Session
from napari_deblur.cli import app
from napari_deblur.engine.choices import CHOSEN, KEEP_SHARP, NOTHING, PAINTED_OUT, SCRIBBLES, SUBJECT, Marks, same
from napari_deblur.files import read_pages
from napari_deblur.files.project import load_project
from napari_deblur.work import exports, store
from napari_deblur.work.exports import Encoding, Export

SHAPE = 48, 64
FAST = QUICK | {"networks": False, "extension": "mirror", "set_aside": None}


def start(root):
    """A new window on the folder of photos."""
    session = Session(ViewerModel(), root / "store")
    session.attach()
    finish(shoots.open_folder(session, root / "in"))
    return session


def go_to(session, name):
    finish(shoots.visit(session, next(work for work in session.strip if work.path.stem == name)))
    finish(restoring.resume(session))


def work_on(session, name, **settings):
    go_to(session, name)
    session.work.choose(mask=NOTHING)
    session.work.change(**FAST | settings)
    finish(restoring.deblur(session))


def columns(number):
    return np.indices(SHAPE)[1] // 8 == number


class Shoot(RuleBasedStateMachine):
    """Beside the program runs a plain record of each photo's moments: its strength, its mask and its strokes."""

    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.photos, self.session = write_shoot(self.root / "in", 2, SHAPE), start(self.root)
        for name in self.photos:
            go_to(self.session, name)
            self.session.work.choose(mask=NOTHING)
            self.session.work.change(**FAST)
        self.moments = {name: [(1.0, frozenset(), frozenset())] for name in self.photos}
        self.at = dict.fromkeys(self.photos, 0)
        self.restart(crash=False)

    def teardown(self):
        self.session.detach()
        shutil.rmtree(self.root)

    @property
    def name(self):
        return getattr(self.session.state.photo, "name", None)

    def now(self, name=None):
        return self.moments[name or self.name][self.at[name or self.name]]

    def record(self, moment, always=False):
        if always or moment != self.now():
            self.moments[self.name][self.at[self.name] + 1 :] = [moment]
            self.at[self.name] += 1

    def expected(self, name):
        strength, masked, erased = self.now(name)
        mask, out = (np.any([columns(-1), *map(columns, numbers)], axis=0) for numbers in (masked, erased))
        weights = np.where(out, 0, strength).astype(np.float32) if erased else strength
        return deblur(self.photos[name], mask if masked else None, strength=weights, **FAST).image

    in_hand = precondition(lambda self: self.name is not None)

    @in_hand
    @rule(strength=st.sampled_from([0.25, 0.5, 1.0]))
    def slide(self, strength):
        self.session.work.change(strength=strength)
        self.record((strength, *self.now()[1:]))

    @in_hand
    @rule(number=st.integers(0, 2))
    def paint_the_mask(self, number):
        self.session.easel.show(KEEP_SHARP).data_setitem(np.nonzero(columns(number)), 1)
        strength, masked, erased = self.now()
        self.record((strength, masked | {number}, erased))

    @in_hand
    @rule(number=st.integers(4, 6))
    def paint_out(self, number):
        last, (strength, masked, erased) = self.session.finish().coverage, self.now()
        coverage = np.where(columns(number), 0, last.read() if last else 255)
        self.session.work.draw({(PAINTED_OUT, 0): Marks.of(coverage)})
        self.record((strength, masked, erased | {number}))

    @rule(name=st.sampled_from("ab"))
    def switch(self, name):
        go_to(self.session, name)

    @in_hand
    @rule(number=st.integers(0, 2))
    def delete_a_layer(self, number):
        layers = self.session.viewer.layers
        if (layer := layers[number % len(layers)]) is self.session.easel.own(KEEP_SHARP) and self.now()[1]:
            self.record(self.now(), always=True)
        layers.remove(layer)

    @in_hand
    @rule(by=st.sampled_from([-1, -1, 1]))
    def undo(self, by):
        history.travel(self.session, by)
        self.at[self.name] = int(np.clip(self.at[self.name] + by, 0, len(self.moments[self.name]) - 1))

    @in_hand
    @rule()
    def save(self):
        finish(saving.save_result(self.session, path := self.root / "out.png"))
        np.testing.assert_array_equal(read_photo(path).pixels, showing.result_layer(self.session).data)
        np.testing.assert_array_equal(read_photo(path).pixels, self.expected(self.name))

    @in_hand
    @rule()
    def save_a_project(self):
        finish(projects.save(self.session, path := self.root / "work.deblur"))
        project = load_project(path)
        np.testing.assert_array_equal(project.process(read_photo(project.photo)).image, self.expected(self.name))

    @rule()
    def deblur_all(self):
        finish(batches.run_all(self.session, Export(self.root / "all", redo=True)))
        for name in self.photos:
            np.testing.assert_array_equal(read_photo(self.root / "all" / f"{name}.png").pixels, self.expected(name))

    @rule(crash=st.booleans())
    def restart(self, crash):
        if crash:  # half a second after the last change
            self.session.keep()
            self.session.store.wait()
        else:
            self.session.detach()
        self.session = start(self.root)
        self.moments, self.at = {name: [self.now(name)] for name in self.photos}, dict.fromkeys(self.photos, 0)

    @invariant()
    def the_layers_show_the_work_of_one_photo(self):
        session = self.session
        session.easel.tidy()
        session.easel.push()
        session.work.remember()
        allowed = {self.name, f"{self.name} deblurred", f"Keep sharp ({self.name})"}
        assert {layer.name for layer in session.viewer.layers} <= allowed
        if self.name is not None:
            strength, masked, _ = self.now()
            assert session.state.settings.strength == strength
            held = [session.order().foreground(), getattr(session.easel.own(KEEP_SHARP), "data", None)]
            assert held[0] is not None or not masked
            assert all({n for n in range(8) if x[columns(n)].all()} == masked for x in held if x is not None)


TestShoot = Shoot.TestCase
TestShoot.settings = settings(max_examples=settings().max_examples // 2, stateful_step_count=20)


@pytest.fixture
def photos(tmp_path):
    return write_shoot(tmp_path / "in", 3, SHAPE)


@pytest.fixture
def shoot(tmp_path, photos):
    """A window in which the first photo has been deblurred at half strength."""
    session = start(tmp_path)
    work_on(session, "a", strength=0.5)
    assert session.unsaved() == []
    return session


def test_what_is_left_behind_is_let_go_of_and_its_result_still_comes_back(tmp_path):
    photos, held = write_shoot(tmp_path / "in", 9, SHAPE), []
    session = start(tmp_path)
    for name in photos:
        work_on(session, name)
        held += [(weakref.ref(session.state.photo.data), weakref.ref(showing.shown(session).result))]
    session.store.wait()
    gc.collect()
    assert [reference() for pair in held[:3] for reference in pair] == [None] * 6
    go_to(session, "a")
    assert [layer.name for layer in session.viewer.layers] == ["a", "a deblurred"]
    np.testing.assert_array_equal(showing.result_layer(session).data, deblur(photos["a"], **FAST).image)


def test_reset_forgets_a_photo_and_can_be_undone(shoot, tmp_path):
    history.reset(shoot)
    assert (shoot.unsaved(), list((tmp_path / "store").iterdir()), len(shoot.viewer.layers)) == ([], [], 1)
    history.travel(shoot, -1)
    assert shoot.state.settings.strength == 0.5


def test_nothing_is_written_beside_the_photos_and_the_store_has_a_size(shoot, tmp_path, monkeypatch):
    shoot.work.draw({(PAINTED_OUT, 0): Marks.of(255 * columns(1))})
    work_on(shoot, "b")
    shoot.unsaved()
    monkeypatch.setattr(store, "MOST_BYTES", sum(x.stat().st_size for x in (tmp_path / "store").iterdir()) + 99)
    work_on(shoot, "c")
    shoot.unsaved()
    assert sorted(os.listdir(tmp_path / "in")) == ["a.png", "b.png", "c.png"]
    assert [shoot.store.place(work.path).exists() for work in shoot.strip] == [True, False, True]


@pytest.mark.parametrize("name", ["a.deblur", "second try.deblur"])
def test_a_project_beside_its_photo_is_noticed_and_opens_in_its_place(shoot, tmp_path, name):
    finish(projects.save(shoot, project := tmp_path / "in" / name))
    shutil.rmtree(tmp_path / "store")
    session = start(tmp_path)
    assert (session.state.settings.strength, session.state.message) == (0.5, f"Took up the project {name}.")
    session.work.change(strength=0.2)
    go_to(session, "b")
    finish(projects.open_project(session, project))
    assert ([x.name for x in session.viewer.layers], len(session.strip)) == (["a", "a deblurred"], 3)
    assert session.state.settings.strength == 0.5
    history.travel(session, -1)
    assert session.state.settings.strength == 0.2
    history.reset(session)
    session.detach()
    assert start(tmp_path).work.is_untouched


@pytest.mark.parametrize("again", [False, True], ids=["in one sitting", "after a restart"])
def test_a_photo_that_has_changed_keeps_its_settings_but_not_its_result(shoot, photos, tmp_path, again):
    go_to(shoot, "b")
    write_photo(tmp_path / "in" / "a.png", photos["c"], overwrite=True)
    shoot.unsaved()
    session = start(tmp_path) if again else shoot
    finish(shoots.visit(session, session.strip[0]) if not again else restoring.resume(session))
    assert (session.state.problem, "has changed" in session.state.message) == (True, True)
    assert (session.state.settings.strength, showing.result_layer(session), session.work.decisions) == (0.5, None, None)


def test_a_photo_that_has_gone_gets_a_sentence_and_the_rest_go_on(shoot, tmp_path):
    (tmp_path / "in" / "b.png").unlink()
    with pytest.raises(ValueError, match=r"b\.png: there is no such file"):
        go_to(shoot, "b")
    finish(batches.run_all(shoot, Export(tmp_path / "out", others=exports.AS_THIS)))
    assert shoot.state.message.startswith("In out: 2 deblurred, 1 failed. Cannot read")


def test_damaged_kept_work_gets_a_sentence_and_is_replaced(shoot, tmp_path):
    (kept,) = (tmp_path / "store").iterdir()
    kept.write_bytes(kept.read_bytes()[:200])
    session = start(tmp_path)
    assert (session.state.problem, session.state.message[:41]) == (True, "Cannot take up your work on a.png: it is ")
    work_on(session, "a", strength=0.7)
    session.detach()
    assert start(tmp_path).state.settings.strength == 0.7


@pytest.mark.parametrize(("code", "cause"), [(errno.ENOSPC, "the disk is full"), (errno.EROFS, "read-only")])
def test_a_store_that_takes_nothing_is_told_once_and_the_work_stays(shoot, monkeypatch, code, cause):
    def refuse(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", refuse)
    work = shoot.work
    work.change(strength=0.7)
    assert shoot.unsaved() == [work]
    shoot.keep()
    assert (shoot.state.problem, cause in shoot.state.message, "project" in shoot.state.message) == (True,) * 3
    go_to(shoot, "b")
    go_to(shoot, "a")
    shoot.keep()
    assert (shoot.state.settings.strength, shoot.state.problem) == (0.7, False)
    monkeypatch.undo()
    assert shoot.unsaved() == []


def test_deblur_all_sharpens_the_subject_of_one_photo_and_no_background(shoot, photos, tmp_path):
    shoot.work.draw({(CHOSEN, 0): Marks.of(subject := np.indices(SHAPE)[1] < 40)})
    shoot.work.choose(sharpen=SUBJECT)
    finish(batches.run_all(shoot, Export(out := tmp_path / "out", others=exports.LEFT_OUT)))
    assert (shoot.state.message, os.listdir(out)) == ("In out: 1 deblurred, 2 left out.", ["a.png"])
    changed = (read_photo(out / "a.png").pixels != photos["a"]).any(axis=-1)
    assert (changed[subject].mean() > 0.5, changed[~subject].any()) == (True, False)


def test_deblur_all_keeps_earlier_results_until_it_is_told_to_redo_them(shoot, tmp_path):
    export = Export(tmp_path / "out", ".jpg", Encoding(quality=50), others=exports.AS_THIS)
    finish(batches.run_all(shoot, export))
    first = (tmp_path / "out" / "b.jpg").read_bytes()
    finish(batches.run_all(shoot, export))
    assert shoot.state.message == "In out: 3 there already."
    finish(batches.run_all(shoot, better := export._replace(encoding=Encoding(quality=99))))
    assert ("Redo" in shoot.state.message, (tmp_path / "out" / "b.jpg").read_bytes()) == (True, first)
    finish(batches.run_all(shoot, better._replace(redo=True)))
    assert (tmp_path / "out" / "b.jpg").stat().st_size > 1.5 * len(first)
    with pytest.raises(ValueError, match="a folder of their own"):
        finish(batches.run_all(shoot, Export(tmp_path / "in")))


def test_the_panel_and_the_command_write_the_same_photo_and_the_same_report(shoot, tmp_path):
    for folder in ("panel", "command"):
        (tmp_path / folder).mkdir()
    finish(saving.save_result(shoot, tmp_path / "panel" / "out.tif", Encoding(bits=16)))
    particulars = projects.Particulars("Case 7", "An examiner", "The <top> line", (4, 5, 30, 20))
    finish(projects.export_report(shoot, tmp_path / "panel" / "r.html", particulars))
    finish(saving.save_choices(shoot, tmp_path / "s.json"))
    words = ["run", tmp_path / "in" / "a.png", "-o", tmp_path / "command" / "out.tif", "--bits", 16]
    words += ["--settings", tmp_path / "s.json", "--foreground", "none", "--report", tmp_path / "command" / "r.html"]
    words += ["--case", "Case 7", "--author", "An examiner", "--notes", "The <top> line", "--crop", 4, 5, 30, 20]
    assert CliRunner().invoke(app, list(map(str, words))).exit_code == 0
    ours, theirs = ({x.name: x.read_bytes() for x in (tmp_path / name).iterdir()} for name in ("panel", "command"))
    assert ours["out.tif"] == theirs["out.tif"]
    undated = [[line for line in x["r.html"].splitlines() if b"UTC" not in line] for x in (ours, theirs)]
    assert len(undated[0]) > 10
    assert undated[0] == undated[1]


@pytest.mark.parametrize("has_a_file", [True, False])
def test_a_stacks_project_holds_every_planes_masks_and_scribbles(session, viewer, tmp_path, has_a_file):
    planes = np.stack([book()[0][n : n + 48, :64, 1] for n in (0, 30, 60)])
    if has_a_file:
        tifffile.imwrite(tmp_path / "stack.tif", planes, photometric="minisblack")
        finish(shoots.open_photos(session, [tmp_path / "stack.tif"]))
    else:
        viewer.add_image(planes)
    for page in range(3):
        viewer.dims.set_point(0, page)
        finish(masking.write(session, KEEP_SHARP, "", lambda page=page: columns(page)))
        session.easel.show(SCRIBBLES).paint((page, 9, 9 * page), 2)
    session.work.change(**FAST)
    session.work.choose(all_planes=True)
    finish(saving.save_result(session, tmp_path / "deep.tif", Encoding(bits=16)))
    shown, deep = showing.result_layer(session).data, tifffile.imread(tmp_path / "deep.tif")
    assert (np.abs(deep / 257 - shown).max() < 0.51, (deep % 257 != 0).mean() > 0.5) == (True, True)
    assert session.unsaved() == [session.work]
    finish(projects.save(session, project := tmp_path / "stack.deblur"))
    assert (session.unsaved(), len(session.work.choices.marks)) == ([], 6)

    (again := Session(ViewerModel())).attach()
    finish(projects.open_project(again, project))
    assert same(again.work.choices, session.work.choices)
    np.testing.assert_array_equal(again.easel.own(KEEP_SHARP).data, list(map(columns, range(3))))
    assert CliRunner().invoke(app, ["run", str(project), "-o", str(tmp_path / "again.tif")]).exit_code == 0
    np.testing.assert_array_equal([page.pixels for page in read_pages(tmp_path / "again.tif")], shown)


@pytest.mark.parametrize("kind", ["labels", "shapes"])
def test_a_layer_of_the_users_own_is_followed_and_outlives_its_deletion(session, viewer, photo, kind):
    box = np.array([(0, 0), (0, 59), (39, 59), (39, 0)])
    layer = viewer.add_labels(np.zeros((256, 320), int)) if kind == "labels" else viewer.add_shapes(ndim=2)
    session.easel.use_mask(layer)
    assert session.order().mask is None
    layer.data_setitem(tuple(np.indices((40, 60)).reshape(2, -1)), 300) if kind == "labels" else layer.add(box)
    order = session.order()
    assert order.foreground().sum() == 40 * 60
    viewer.layers.remove(layer)
    session.work.remember()
    session.work.change(noise_gain=2)
    history.travel(session, -1)
    assert same(session.order(), order)
