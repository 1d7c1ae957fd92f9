"""Random numbers for compiled searches, from a state that is one whole number."""

from tasks.compiled import helper


@helper
def draw(seed: int, size: int) -> tuple[int, int]:
    """The next state of a linear congruential generator, and a whole number below `size`."""
    seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF  # the constants of Numerical Recipes
    return seed, (seed * size) >> 32
