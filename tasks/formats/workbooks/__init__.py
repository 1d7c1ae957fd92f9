"""Workbooks: .xlsx, .xls and .ods.

Start with `reading`, which chooses a sheet and returns it as text for the readers of tables.
It runs the script `cells` in another process to do the conversion.
"""
