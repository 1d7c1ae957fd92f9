"""The tables that `sweep show` prints and the report holds.

Start with `render.py`: a `Table` is finished text, and is printed as plain text, Markdown or LaTeX.
`summaries` and `guarantees` fill tables, and `omissions` counts the cells that a table leaves out.
"""
