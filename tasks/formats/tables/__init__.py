"""CSV as people save it, in three shapes: a matrix, a long table, and tables of points."""
