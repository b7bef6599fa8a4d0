# The site: pip install '.[docs]', then mkdocs serve or mkdocs build.
site_name: critangle
site_description: Critical-angle reflectometry for Madagascar
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  anchors: warn
  unrecognized_links: warn
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]
markdown_extensions:
  - tables
  - pymdownx.escapeall
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [user]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 1
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_labels: false
            show_overloads: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Geometry and glossary: glossary.md
      - Python and notebooks: api.md
      - Madagascar and flows: madagascar.md
  - Reading data:
      - Field records: records.md
      - Parameters, files and errors: files.md
  - Methods:
      - First breaks of one shot: headwave.md
      - The waveform fit: picking.md
      - A change between surveys: lapse.md
      - A line of shots: lines.md
      - Surveys: surveys.md
      - Anisotropy: anisotropy.md
      - Layered soil: soil.md
      - Processing and published picks: processing.md
      - AVO, rock physics and logs: avo.md
      - Modelling: modeling.md
  - Reference:
      - Columns: columns.md
      - Python functions: reference.md
      - Programs: programs/README.md
      - Limits: limits.md
      - Bibliography: bibliography.md
  - Project:
      - The book: book.md
      - Contributing: contributing.md
not_in_nav: |
  programs/sf*.md
  functions/*.md
  types/*.md
