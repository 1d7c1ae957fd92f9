"""The tables that `sweep show` prints and the report holds.

Start with `render.py`: a `Table` is finished text, which is printed as plain text or Markdown, or
by `latex.py`. `summaries`, `wide`, `per_instance`, `breakdown` and `guarantees` fill tables. They
share `columns`, which formats the cells, and `notes`, which has the sentences beneath a table.
"""
