site_name: wdnlab
site_description: Learn, teach and do water distribution network design by optimization
use_directory_urls: false # so that the pages also open from a folder; the search needs a server
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false # they would load from the internet
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
  features: [navigation.tabs, navigation.footer, toc.integrate]
extra_css: [site.css]
extra_javascript: [search-options.js]

plugins:
  - search:
      # Words end at punctuation and at a hyphen, but an option such as --min-pressure is one word.
      separator: '[\s,:;!?=\[\]()"`/]+|\.(?!\d)|(?<=\w)(?<!--[\w-]*)-'

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Home: index.md
      - Tutorial: tutorial.md
  - Learn:
      - The ten-week course: course.md
      - The model: model.md
      - The paper's method: method.md
      - Watch the swarm: tui.md
      - Run your own code: own-code.md
      - Check the paper's results: paper.md
  - Teach:
      - Teach the course: teaching.md
      - Serve a class or a contest: web.md
      - Set and mark coursework: coursework.md
      - Answers: answers.md
  - Design:
      - networks.md
      - villages.md
      - towns.md
      - criteria.md
      - standards.md
      - upgrades.md
      - energy.md
      - pareto.md
      - search.md
      - reports.md
      - price-lists.md
      - tables.md
      - problems.md
  - Reference:
      - Glossary: glossary.md
      - Commands: commands.md
      - JSON: json.md
      - Python: python.md
      - Functions and records: reference.md
      - Benchmarks: benchmarks.md
  - Contribute:
      - extending.md
      - algorithms.md
