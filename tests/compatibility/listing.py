"""Writing and comparing the lines of the lists. A line is `KEY`, or `KEY = ITEM, ITEM`."""


def line(key, items):
    return f"{key} = {', '.join(map(str, items))}".strip()


def faults(promised, offered):
    """Yield a sentence for each promised line that the offered lines don't keep."""
    today = {}
    for key, items in map(_parsed, offered):
        today.setdefault(key, items)
    for key, items in map(_parsed, promised):
        now = today.get(key)
        if key.endswith(" requires"):
            if more := [item for item in now or [] if item not in items]:
                yield f"{key} more than it did: {', '.join(more)}"
        elif now is None:
            # An argument without choices takes all that it took before.
            if not key.endswith(" choices"):
                yield f"{key} is gone"
        elif lost := [item for item in items if item not in now]:
            yield f"{key} has lost {', '.join(lost)}"
        elif key.endswith(" columns") and now[: len(items)] != items:
            yield f"{key} must begin {', '.join(items)}, but are {', '.join(now)}"


def _parsed(text):
    key, _, items = text.partition(" =")
    return key, [item.strip() for item in items.split(", ") if item.strip()]
