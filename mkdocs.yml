site_name: napari-deblur
nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - panel.md
  - masks.md
  - command-line.md
  - projects.md
  - api.md
  - files.md
  - method.md
  - figures.md
  - compare.md
  - papers.md
  - developing.md
