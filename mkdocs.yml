site_name: mooc-bandit-env
site_description: Contextual bandits over a huge, growing course catalogue, with exact regret
use_directory_urls: false  # So that the built site also opens from a folder.
hooks: [docs/readme_page.py]
exclude_docs: "*.py"
extra_css: [tables.css]

theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: deep orange }
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents, experiments]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source

nav:
  - Start: index.md
  - Research:
      - environment.md
      - worlds.md
      - real-outcomes.md
      - your-problem.md
      - agents.md
      - mentor.md
      - ecosystem.md
      - distributed-dsrht.md
      - reproduction.md
  - Benchmarking:
      - benchmark.md
      - your-agent.md
      - studies.md
      - tuning.md
      - your-data.md
      - recommend.md
      - recommender.md
      - file-formats.md
      - cluster.md
  - Teaching:
      - teaching.md
  - Reference:
      - reference.md
      - performance.md
      - architecture.md
