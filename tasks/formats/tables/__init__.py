"""Tables as people save them, in three shapes: a matrix, a long table, and tables of points.

Start with `reading`, which takes a file through these steps.

1. `gathering` finds the main table and the further ones, which list facilities or clients. For
   that, `grid` and `geojson` split a file into cells, `cutting` cuts a sheet into its tables,
   `turning` transposes one that runs across, and `geometry` expands a column of points.
2. `table` finds each table's header, and `columns` gives the columns their roles, by the user's
   flags and the usual `headings`. `shapes` then decides the main table's shape.
3. `matrix`, `long` or `points` reads the main table, and `listing` a list of facilities or clients.
   `notation` reads the numbers, and `orientation` decides which side is the facilities.
4. `places` completes a symmetric table, or makes a network of its roads.
5. `joining` adds the further tables to a table of costs, by matching names.
6. `plausibility` asks whether the table looks like something else.
"""
