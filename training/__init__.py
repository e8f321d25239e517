"""Makes the networks in ``napari_deblur/networks``. Only this needs PyTorch, and it is not installed with the rest."""
