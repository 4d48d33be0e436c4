site_name: meshrange
site_description: Range expansions on curved surfaces
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions:
  - tables
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members_order: source
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start: index.md
  - Tutorial:
      - tutorial.md
      - examples.md
  - How to:
      - surfaces.md
      - tables.md
      - habitat.md
      - vector-files.md
      - ensembles.md
      - genetics.md
      - colonies.md
      - invasions.md
      - origins.md
      - pictures.md
  - Methods:
      - geodesics.md
      - marching.md
      - models.md
      - coarse.md
      - forecast.md
      - spread-method.md
  - Results:
      - paper.md
      - fluctuations.md
      - rough-terrain.md
      - validation.md
      - benchmarks.md
  - Reference:
      - scenarios.md
      - speed-maps.md
      - result-format.md
      - limits.md
      - api.md
      - architecture.md
