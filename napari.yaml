name: napari-deblur
display_name: Deblur
contributions: {}
