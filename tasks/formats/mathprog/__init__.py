"""The reader of AMPL, MathProg and Pyomo data.

Start at `reading`, which decides what each parameter means. `statements` parses the syntax, and
`values` turns a parameter into an array.
"""
