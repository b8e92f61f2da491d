# `mkdocs serve` shows the manual, and `mkdocs build` writes it to build/site. Both need the `docs` extra.
site_name: llt
site_dir: build/site
strict: true
use_directory_urls: false # So that the built pages open from a folder, with no server.
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from the internet.
  navigation_depth: 2
hooks: [docs/site/generate.py]
exclude_docs: site/*.py*
not_in_nav: tests/
extra_css: [site/tables.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc: # Anchors as GitHub makes them, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            heading_level: 3
            separate_signature: true
            show_signature_annotations: true
            show_if_no_docstring: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            extensions: ["docs/site/generate.py:ExamplesAsCode"]
