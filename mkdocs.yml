site_name: dynmis
site_dir: build/site
use_directory_urls: false # so that the site opens from the disk, with no server
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  anchors: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Start: index.md
  - install.md
  - Jobs: [thinning.md, times.md, duplicates.md, leaks.md, molecules.md, splits.md, cluster.md, cohort.md, pruning.md, window.md, pairs-and-rounds.md]
  - Using it: [resume.md, formats.md, library.md, reference.md]
  - Behind it: [performance.md, algorithm.md, state-file.md, development.md]
