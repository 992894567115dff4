site_name: corads-gym
site_description: Sequential selection of correlated ads
# Plain .html links, so that the pages also open from a folder. Search needs a server.
use_directory_urls: false
exclude_docs: hooks/
watch: [README.md, corads_gym, agents, train]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/hooks/generated_pages.py
  - docs/hooks/typesetting.py

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
  - toc:
      permalink: true
      toc_depth: 2
      # GitHub's anchors, so that a link works in the site and in the plain file.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents, train]
          options:
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            extensions: [docs/hooks/docstrings.py]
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
  - Overview: index.md
  - concepts.md
  - First steps:
      - first-steps/researchers.md
      - first-steps/analysts.md
  - How-tos:
      - how-to/own-agent.md
      - how-to/own-scenario.md
      - how-to/plan-with-copies.md
      - how-to/train.md
      - how-to/long-comparisons.md
      - how-to/record.md
      - how-to/repeat-results.md
      - how-to/own-data.md
      - how-to/visitors.md
      - how-to/live-agent.md
      - how-to/logs.md
  - "Reference: simulations":
      - reference/environments.md
      - reference/markets.md
      - reference/visitors.md
      - reference/truth.md
      - reference/many-ads.md
      - reference/traffic.md
      - reference/agents.md
      - reference/solvers.md
      - reference/comparisons.md
      - reference/suite.md
      - reference/training.md
  - "Reference: real data":
      - reference/data-sets.md
      - reference/files.md
      - reference/advice.md
      - reference/backtests.md
      - reference/logs.md
  - "Reference: the package":
      - api.md
      - api/corads_gym.md
      - api/corads_gym.reading.md
      - api/corads_agents.md
      - api/corads_train.md
      - reference/upgrading.md
      - architecture.md
  - Results:
      - results/leaderboard.md
      - results/scenarios.md
      - results/simulations.md
      - results/bursts.md
      - results/budgets.md
      - results/bernoulli.md
      - results/wrong-priors.md
      - results/training.md
      - results/real-data.md
      - results/visitors.md
      - results/logs.md
      - results/speed.md
