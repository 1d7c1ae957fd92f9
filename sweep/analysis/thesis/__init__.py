"""A cube beside the published tables of I. Sigalas, MSc thesis, University of Athens, 2013.

The CSV files hold the published figures. Start with `matching.py`, which finds the measured figure
for each. `tables.py` prints the two side by side.
"""
