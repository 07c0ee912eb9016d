"""Opening an XML file that anyone may have written."""

from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake.raw_rows import LineRefusal

MAX_TAGS = 5_000_000


def root(content: bytes, tag: str, title: str) -> Any:
    """Return the top element, which must be `tag`. Refusals call the format `title`."""
    from lxml import etree

    # Counted first, since the tree takes over a hundred bytes for each.
    if content.count(b"<") + content.count(b"=") > MAX_TAGS:
        raise Refusal(f"the XML has more than {MAX_TAGS:,} tags and attributes: split it")
    # Left in the tree, a comment or an instruction would cut the text around it in two.
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        top: Any = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise LineRefusal(error.lineno or 1, f"the XML is damaged: {error.msg}") from None
    if top.getroottree().docinfo.doctype:
        raise Refusal(f"{title} has no DOCTYPE or entities: remove them")
    if top.tag.rpartition("}")[2] != tag:
        raise Refusal(f"this XML is not {title}")
    return top
