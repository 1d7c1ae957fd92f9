"""Readers of public benchmarks, whose files are numbers with white space between them.

Each module reads one format. Start reading at `simple`, the shortest. `capacitated` reads several
that look alike, which `layouts` tells apart.
"""
