site_name: napari-deblur
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            extensions: [scripts/own_types.py]
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - panel.md
  - masks.md
  - scans.md
  - combine.md
  - command-line.md
  - projects.md
  - reports.md
  - api.md
  - files.md
  - method.md
  - shake.md
  - figures.md
  - compare.md
  - examples.md
  - papers.md
  - developing.md
