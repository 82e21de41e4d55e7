# `make docs` has Zensical build this site, from a copy of docs/ with the README as its first page.
site_name: fastehvi-rs
site_dir: out/site
docs_dir: out/pages
use_directory_urls: false

theme:
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
            docstring_options: { returns_multiple_items: false, returns_named_value: false, warn_missing_types: false }

nav:
  - Home: index.md
  - With arrays: api.md
  - In other libraries: [ax.md, botorch.md, optuna.md]
  - With a spreadsheet: [design.md, app.md, options.md, knowledge.md, lab.md, costs.md, campaign.md, tables.md]
  - Reference: [reference.md, glossary.md]
  - How it works: [algorithms.md, optimiser.md, paper.md]
  - Benchmarks:
      - Overview: benchmarks.md
      - Scoring: benchmarks/scoring.md
      - Building: benchmarks/building.md
      - Batches and boxes: benchmarks/batches.md
      - Estimates: benchmarks/estimates.md
      - In BoTorch: benchmarks/botorch.md
      - The suite: benchmarks/suite.md
      - Public problems: benchmarks/optimiser.md
      - Waits: benchmarks/suggestions.md
      - In Ax and Optuna: benchmarks/optimisation.md
      - Measured tables: benchmarks/tables.md
      - Noise: benchmarks/noise.md
      - Tuning: benchmarks/tuning.md
  - Development: [development.md, architecture.md]
