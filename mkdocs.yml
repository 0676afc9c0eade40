site_name: wiresweep
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: tools/
hooks: [docs/tools/linked_files.py]
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
  - toc:
      permalink: true
nav:
  - README.md
  - Tutorials:
      - tutorials/rf-cables.md
      - tutorials/power-lines.md
      - tutorials/datasets.md
  - How to:
      - how-to/cables.md
      - how-to/power-lines.md
      - how-to/sweeps.md
      - how-to/models.md
      - how-to/circuits.md
      - how-to/results.md
      - how-to/plots-and-export.md
      - how-to/design.md
      - how-to/fitting.md
      - how-to/datasets.md
      - how-to/large-sweeps.md
      - how-to/python.md
      - how-to/troubleshooting.md
  - Reference:
      - reference/python.md
      - reference/command.md
      - reference/spec.md
      - reference/values.md
      - reference/outputs.md
      - reference/materials.md
      - reference/file-format.md
      - reference/glossary.md
      - reference/bibliography.md
  - Methods:
      - methods/equations.md
      - methods/thin-wires.md
      - methods/multipole.md
      - methods/built.md
      - methods/earth.md
      - methods/interpolation.md
      - methods/performance.md
  - Maintenance:
      - maintenance/architecture.md
      - maintenance/fast-kernels.md
