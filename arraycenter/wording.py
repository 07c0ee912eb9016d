"""Small pieces of messages."""

from collections.abc import Sequence


def printable(text: str, instead: str = "") -> str:
    """Return the text with `instead` for each line break or other unprintable character."""
    return text if text.isprintable() else "".join(c if c.isprintable() else instead for c in text)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 row` or `2,000 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def first_line(numbers: Sequence[int]) -> str:
    """Return the first of some lines in words, such as `line 7 (and 2 more)`."""
    return f"line {numbers[0]}" + (f" (and {len(numbers) - 1:,} more)" if numbers[1:] else "")
