site_name: wdnlab
site_description: Learn, teach and do water distribution network design by optimization
use_directory_urls: false # so that the pages also open from a folder, with no server
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: mkdocs
  highlightjs: false # it would load a script from the internet
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Learn:
      - The model: model.md
      - The paper's method: method.md
      - Watch the swarm: tui.md
      - Run your own code: own-code.md
      - Check the paper's results: paper.md
  - Teach:
      - Lessons and a class: teaching.md
      - Serve a class or a contest: web.md
      - Set and mark coursework: coursework.md
      - Answers to the lessons: answers.md
  - Design:
      - Your own network: networks.md
      - A village's gravity scheme: villages.md
      - How tables are read: tables.md
      - Price lists: price-lists.md
      - Tanks, pumps and daily demand: towns.md
      - Upgrade a town that exists: upgrades.md
      - Fires, outages and other criteria: criteria.md
      - Problem files: problems.md
      - A report to check: reports.md
      - The trade-off: pareto.md
      - Searching and proving: search.md
  - Reference:
      - Commands: commands.md
      - Python: python.md
      - Functions and records: reference.md
      - Glossary: glossary.md
      - Benchmarks: benchmarks.md
      - Adding to wdnlab: extending.md
