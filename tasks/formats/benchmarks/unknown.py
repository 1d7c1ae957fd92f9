"""What to tell the user of a file of numbers that has no known layout."""

from itertools import groupby

from tasks.formats.tokens import Tokens

_MOST_RUNS = 5
_HEADER = "a header such as id,x,y,demand"


def is_counted_table(tokens: Tokens) -> bool:
    """Whether the first number counts the lines after its own, which are all equally long."""
    rows = tokens.line_lengths[1:]
    return len(set(rows)) == 1 and tokens.words[0] == str(len(rows))


def is_set_covering(tokens: Tokens) -> bool:
    """Whether the file has OR-Library's layout for set covering.

    That is `rows columns`, a cost for each column, and then for each row a count and that many
    columns.
    """
    words = tokens.words
    if not all(word.isdecimal() and len(word) < 10 for word in words):
        return False
    rows, position = int(words[0]), 2 + int(words[1])
    while rows and position < len(words):
        position += 1 + int(words[position])
        rows -= 1
    return not rows and position == len(words)


def describe_lines(tokens: Tokens) -> str:
    """The shape of the file, and how to make a table of it."""
    lengths = tokens.line_lengths
    if set(lengths) == {1}:
        return (
            f"It is one column of {len(lengths):,} numbers, and so holds no table of costs. If "
            "they are demands, put a column of names before them and the header client,demand "
            "above, and give that file to --clients."
        )
    if is_counted_table(tokens):
        return (
            f"It has a line with a count, and then that many rows: {len(lengths) - 1:,} rows of "
            f"{lengths[1]:,} numbers. If they are points, put {_HEADER} in place of the first "
            "line, with the same separator as the rows have. Then give --format points."
        )
    runs = [_run(len(list(lines)), length) for length, lines in groupby(lengths)]
    shape = f"It has {', then '.join(runs[:_MOST_RUNS])}"
    if len(runs) > _MOST_RUNS:
        shape += f", and so on for {len(lengths):,} lines in all"
    if set(lengths) == {2}:
        return f"{shape}. If each is a point, give --format points; for costs, --format matrix."
    if len(runs) == 1:
        return f"{shape}. If it is a table of costs with no header, give --format matrix."
    return (
        f"{shape}. Make a table of it: a row for each point, under {_HEADER}, or a row for each "
        "allowed pair, under facility,client,cost."
    )


def _run(lines: int, length: int) -> str:
    numbers = "1 number" if length == 1 else f"{length:,} numbers"
    return f"a line of {numbers}" if lines == 1 else f"{lines:,} lines of {numbers}"
