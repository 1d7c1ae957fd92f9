"""One offline HTML page of the tables and figures that fit a cube."""
