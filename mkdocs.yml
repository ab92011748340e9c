site_name: mooc-bandit-env
site_description: Contextual bandits over a huge, growing course catalogue, with exact regret
use_directory_urls: false  # So that the built site also opens from a folder.
hooks: [docs/readme_page.py]
exclude_docs: "*.py"
extra_css: [widths.css]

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
  - glossary.md
  - Walkthroughs:
      - rank-your-model.md
      - teaching.md
      - recommend.md
  - Worlds:
      - environment.md
      - worlds.md
      - real-outcomes.md
      - large-worlds.md
      - your-problem.md
      - your-data.md
      - file-formats.md
      - ecosystem.md
  - Agents:
      - agents.md
      - mentor.md
      - rivals.md
      - paper-agents.md
      - teaching-tools.md
      - distributed-dsrht.md
      - your-agent.md
      - recommender.md
  - Experiments:
      - benchmark.md
      - studies.md
      - tuning.md
      - cluster.md
      - reproduction.md
  - The project:
      - reference.md
      - performance.md
      - architecture.md
      - CHANGELOG.md
