site_name: ssr-pymc
site_description: Stress-strength reliability from censored test data
use_directory_urls: false
theme:
  name: material
  font: false
exclude_docs: images/*.py
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            filters: ["!^_", "!^card$", "!^quiet_summary$", "!^estimate_with_doubts$"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Getting started:
      - index.md
      - design-check.md
  - Analysing data:
      - data.md
      - families.md
      - unknown-family.md
      - conditions.md
      - batches.md
      - priors.md
      - checking.md
      - report.md
  - Design decisions:
      - systems.md
      - allowables.md
      - planning.md
  - Research:
      - estimators.md
      - pymc.md
      - studies.md
      - papers.md
      - paper-studies.md
  - Reference:
      - command-line.md
      - saved-fits.md
      - calibration.md
      - benchmarks.md
      - architecture.md
      - api.md
