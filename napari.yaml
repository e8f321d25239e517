name: napari-deblur
display_name: Deblur
categories: [Image Processing]
contributions:
  commands:
    - id: napari-deblur.panel
      title: Deblur a photo's background
      python_name: napari_deblur._qt.deblur.panel:DeblurPanel
    - id: napari-deblur.compare
      title: Compare deblurring methods
      python_name: napari_deblur._qt.compare.panel:ComparePanel
    - id: napari-deblur.text_sample
      title: Open a blurred page behind a cup
      python_name: napari_deblur._napari.samples:text_sample
    - id: napari-deblur.scene_sample
      title: Open a blurred launch pad behind a portrait
      python_name: napari_deblur._napari.samples:scene_sample
    - id: napari-deblur.read
      title: Open a HEIC, AVIF or camera raw photo
      python_name: napari_deblur._napari.reader:get_reader
    - id: napari-deblur.read_project
      title: Open a Deblur project
      python_name: napari_deblur._qt.launch:get_project_reader
    - id: napari-deblur.write
      title: Save a photo with its profile and EXIF data
      python_name: napari_deblur._napari.writer:write_image
  # Only the formats that napari lacks: it asks which reader to use whenever two claim a file.
  readers:
    - command: napari-deblur.read
      filename_patterns: [
        "*.avif", "*.heic", "*.heif", "*.hif", "*.3fr", "*.arw", "*.cr2", "*.cr3", "*.crw", "*.dcr", "*.dng",
        "*.erf", "*.iiq", "*.kdc", "*.mef", "*.mos", "*.mrw", "*.nef", "*.nrw", "*.orf", "*.pef", "*.raf", "*.rw2",
        "*.rwl", "*.sr2", "*.srf", "*.srw"
      ]
    - command: napari-deblur.read_project
      filename_patterns: ["*.deblur"]
  writers:
    - command: napari-deblur.write
      display_name: Photo
      layer_types: [image]
      filename_extensions: [.tif, .tiff, .png, .jpg, .jpeg]
  widgets:
    - command: napari-deblur.panel
      display_name: Deblur
    - command: napari-deblur.compare
      display_name: Compare
  sample_data:
    - key: text
      display_name: Book behind a cup
      command: napari-deblur.text_sample
    - key: scene
      display_name: Launch pad behind a portrait
      command: napari-deblur.scene_sample
