site_name: rhobar
site_description: Bayesian quantum state and process tomography from raw detector counts
site_dir: build/site
use_directory_urls: false
exclude_docs: site_hooks.py
hooks: [docs/site_hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions: [pymdownx.highlight, pymdownx.superfences]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            docstring_style: numpy
            # Keywords that a TypedDict lists are described one by one.
            docstring_options: {warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            separate_signature: true

nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - recipes.md
      - upgrading.md
  - Counts:
      - formats.md
      - layouts.md
      - Kwiat and Qiskit: migrating.md
  - Models:
      - models.md
      - Imperfections: imperfections.md
      - processes.md
      - qubit.md
  - Results:
      - quotes.md
      - results.md
      - trust.md
      - plots.md
  - Reference:
      - cli.md
      - reference.md
      - method.md
      - The paper: paper.md
      - performance.md
      - architecture.md

# The manual links to each of these where it cites them.
not_in_nav: measured/*
