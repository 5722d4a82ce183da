# `make docs` builds the manual into site/, and fails on a broken link or anchor.
site_name: mixprim_ros
site_description: Teach a ROS 2 robot a motion, or have it cover a space
strict: true
use_directory_urls: false  # so that site/index.html opens from the disk
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
watch: [README.md, examples, mixprim_ros]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the pages load nothing from elsewhere
  icon: {logo: material/vector-curve}
  features: [navigation.footer, navigation.sections, navigation.tabs, toc.integrate]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

# site_hooks.py writes index.md, api.md, commands.md and examples.md, and adds docs/benchmarks/.
nav:
  - Home: index.md
  - Tutorials:
      - Teach and bend a motion: tutorials/teach.md
      - Pick a moved object: tutorials/pick.md
      - Sweep, explore and search a building: tutorials/building.md
  - How-to:
      - Set up:
          - Installing: install.md
          - TurtleBots and arms: robots.md
          - Gazebo: gazebo.md
          - Running a job from a script: client.md
          - My robot does not move: troubleshooting.md
      - Teach a motion:
          - Record, play and bend: teaching.md
          - Objects, obstacles and arms: objects.md
          - Picking on a robot: handling.md
          - Predicting a motion: prediction.md
          - Finding a hole with a tool: insertion.md
      - Cover a space:
          - In a box: coverage.md
          - On a map: maps.md
          - Sweeping a floor: sweeping.md
          - Exploring a building: exploring.md
          - Searching for a lost thing: searching.md
          - In a team: teams.md
      - Without a robot:
          - Bags and reports: bags.md
          - Using Python: python.md
          - Further methods: extensions.md
          - Example scripts: examples.md
  - Concepts:
      - The ideas: ideas.md
      - What a model does not know: uncertainty.md
      - Safety: safety.md
      - Methods: methods.md
      - Architecture: architecture.md
  - Reference:
      - Interfaces:
          - Commands: commands.md
          - Parameters: parameters.md
          - Python API: api.md
      - Files:
          - Tables: tables.md
          - Data sets and exports: formats.md
          - Orientations, units and grippers: dimensions.md
          - Models: model-format.md
          - Size limits: limits.md
      - Evidence:
          - What is tested: tested.md
          - Benchmarks: benchmarks.md
