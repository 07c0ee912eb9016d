"""Mappings that are kept, and used for later files of the same kind and headings."""

from dataclasses import replace

from arraycenter import history, times
from arraycenter.accounts.roles import Actor
from arraycenter.intake.mapping import Layout
from arraycenter.intake.options import Options
from arraycenter.models import ColumnMapping

MOST_PER_KIND = 200


def with_remembered(kind: str, options: Options) -> Options:
    """Return the options with the mappings that are remembered for this kind of file."""
    known = ColumnMapping.objects.filter(kind=kind).values_list("signature", "columns")
    return replace(
        options, remembered={signature: tuple(map(tuple, pairs)) for signature, pairs in known}
    )


def remember(kind: str, layout: Layout, actor: Actor) -> None:
    """Remember how a stored file was read. One read by its headings alone ends the mapping."""
    if not actor.may("operate"):
        return  # A station's token must not change how other people's files are read.
    of_kind = ColumnMapping.objects.filter(kind=kind)
    known = of_kind.filter(signature=layout.signature).first()
    pairs = [list(pair) for pair in layout.by_hand]
    if not pairs:
        if known:
            history.delete(known, actor)
    elif known is None or known.columns != pairs:
        mapping = known or ColumnMapping(kind=kind, signature=layout.signature)
        mapping.headings = [heading.label for heading in layout.headings]
        mapping.columns, mapping.actor, mapping.time = pairs, actor.name, times.now()
        history.save(mapping, actor)
        for oldest in of_kind.order_by("-time")[MOST_PER_KIND:]:
            history.delete(oldest, actor)
