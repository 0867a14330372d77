# The site that `make docs` builds. Zensical reads this format of MkDocs.
site_name: WavIS
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Start: index.md
  - Tutorials:
      - A new structure: first-study.md
      - A decision in few calls: few-calls.md
      - An existing structure: existing-structures.md
      - Earthquakes: earthquakes.md
      - Sizing and calibration: design.md
      - A solver that is run by hand: by-hand.md
      - Your own solver: own-solver.md
      - A plugin: plugins.md
  - Reference:
      - study-file.md
      - variables.md
      - scripts.md
      - models.md
      - responses.md
      - metamodel.md
      - reduced-model.md
      - curves.md
      - results.md
      - warnings.md
      - report.md
      - low-fidelity-model.md
      - long-runs.md
      - platforms.md
      - glossary.md
      - CHANGELOG.md
  - Python API:
      - Questions: python-api.md
      - Answers: api-answers.md
      - Inputs: api-inputs.md
      - Contracts: api-plugins.md
  - Background:
      - methods.md
      - benchmarks.md
      - papers.md
      - architecture.md

theme:
  font: false  # its fonts would come from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [tools/site.css]
extra:
  generator: false
  polyfills: [tools/iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - offline  # so that the site opens from its files, with no server
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false }  # it cannot see a named tuple's
            docstring_section_style: list
            extensions: [docs/tools/signatures.py]
            filters:  # the last are only for WavIS itself
              - "!^_"
              - "^__call__$"
              - "!^(has_moving_edge|for_derivatives|from_normal|to_normal|with_moments|margin|recipe)$"
            line_length: 100
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
