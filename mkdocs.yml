site_name: dlnr
site_description: Point processes on directed linear networks
use_directory_urls: false
exclude_docs: "*.py"
extra_css: [style.css]
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
nav:
  - Guide:
      - Start: index.md
      - tutorial.md
      - findings.md
      - studies.md
      - your-data.md
      - exploring.md
      - models.md
      - checking.md
      - r-bridge.md
  - Look-up:
      - command.md
      - formats.md
      - r-objects.md
      - format.md
      - api.md
  - Methods and figures:
      - methods.md
      - error-rates.md
      - performance.md
      - bibliography.md
  - Development:
      - contributing.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
validation:
  links: { anchors: warn }
