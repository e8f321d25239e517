"""From napari layers to arrays and back. Nothing here uses Qt."""
