"""One offline HTML page of the tables and figures that fit a cube.

Start with `contents.py`, which chooses them. `failures.py` lists what went wrong, and `page.py`
fills the template `page.html`.
"""
