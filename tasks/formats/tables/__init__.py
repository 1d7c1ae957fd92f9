"""Tables as people save them, in three shapes: a matrix, a long table, and tables of points.

Start with `reading`, which tells the shape and calls its reader: `matrix`, `long` or `points`.
`joining` adds the further tables, those of --facilities and --clients, to a table of costs.

The readers share the other modules. `table` finds the header, `columns` gives the columns their
roles by the usual `headings`, `notation` reads the numbers, and `orientation` decides which side
is the facilities.
"""
