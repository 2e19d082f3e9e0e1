site_name: bayes-mfgp
site_description: Surrogates with error bars, from many cheap simulation runs and a few expensive ones
strict: true
use_directory_urls: false # so that the built site opens from the disk
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/_site.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the web
  navigation_depth: 2
extra_css: [site.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: ["docs/_site.py:Examples"]
            docstring_section_style: list
            filters: ["!^_", "^__getitem__$"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - On the command line: walk-command-line.md
      - In Python: walk-python.md
      - glossary.md
  - Your data:
      - Files and limits: data.md
      - messy-tables.md
      - categories-and-meshes.md
      - outputs-and-curves.md
  - Trusting a fit:
      - diagnostics.md
      - accuracy.md
      - speed.md
  - Decisions:
      - design.md
      - suggest.md
      - optimize.md
      - invert.md
      - sensitivity.md
      - propagate.md
      - calibrate.md
      - constraints.md
  - Other tools:
      - export.md
      - scikit-learn.md
      - from-smt-or-emukit.md
      - clusters.md
  - Inside:
      - model.md
      - extending.md
      - paper.md
  - Reference:
      - command-line.md
      - reference.md
      - saved-fits.md
