import pytest
from napari.components import ViewerModel
from panel_helpers import book

from napari_deblur._napari.session import Session


@pytest.fixture
def viewer():
    return ViewerModel()


@pytest.fixture
def session(viewer):
    session = Session(viewer)
    session.attach()
    return session


@pytest.fixture
def photo(viewer, session):
    return viewer.add_image(book()[0], name="book")
