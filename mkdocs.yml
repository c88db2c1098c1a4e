site_name: cholbasis
site_description: Prune very diffuse Gaussian basis sets, and get back a job that runs
site_dir: build/site
use_directory_urls: false
exclude_docs: |
  hooks.py
  __pycache__/
not_in_nav: |
  repository/
hooks:
  - docs/hooks.py
watch:
  - README.md
  - cholbasis

nav:
  - Start: index.md
  - Tutorial: tutorial.md
  - Find your error message: errors.md
  - Guide:
      - jobs.md
      - choosing.md
      - anions.md
      - accuracy.md
      - verifying.md
      - crystals.md
      - inputs.md
      - outputs.md
      - batch.md
      - studies.md
  - Programs:
      - programs/gaussian.md
      - programs/orca.md
      - programs/qchem.md
      - programs/psi4.md
      - programs/nwchem.md
      - programs/cp2k.md
      - programs/pyscf.md
      - programs/openmolcas.md
  - Reference:
      - commands.md
      - python.md
      - json.md
      - method.md
      - terms.md
      - architecture.md
  - Measurements:
      - measurements/README.md
      - measurements/jobs.md
      - measurements/cures.md
      - Accuracy: measurements/accuracy.md
      - Choosing: measurements/choosing.md
      - Anions: measurements/anions.md
      - Studies: measurements/studies.md
      - measurements/crystals.md
      - measurements/reproduction.md
      - measurements/checks.md
      - measurements/performance.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The site needs no network.
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [site.css]
extra_javascript: [site.js]

markdown_extensions:
  - def_list
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]

plugins:
  - search:
      # Messages such as "mcscf:linear dependent" and "NBsUse=" split at their punctuation.
      separator: '[\s\-,:=!()\[\]"/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            separate_signature: true
            line_length: 88
            extensions: [docs/hooks.py:PublicSignatures]
            members_order: source
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
