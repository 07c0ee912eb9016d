"""Opening an XML file that anyone may have written."""

import io
from collections.abc import Iterator
from typing import Any

from arraycenter.errors import Refusal
from arraycenter.intake.raw_rows import LineRefusal

MAX_TAGS = 5_000_000
# Left in the tree, a comment or an instruction would cut the text around it in two.
_PARSING: dict[str, Any] = {
    "resolve_entities": False,
    "no_network": True,
    "remove_comments": True,
    "remove_pis": True,
}


def root(content: bytes, tag: str, title: str) -> Any:
    """Return the top element, which must be `tag`. Refusals call the format `title`."""
    from lxml import etree

    _check_size(content)
    try:
        top: Any = etree.fromstring(content.lstrip(b" \t\r\n"), etree.XMLParser(**_PARSING))
    except etree.XMLSyntaxError as error:
        raise _damage(error) from None
    _check_top(top, tag, title)
    return top


def elements(content: bytes, tag: str, title: str, wanted: str) -> Iterator[Any]:
    """Yield each element named `wanted` of what `root` would return, and then empty it.

    Only one is in memory at a time. Its ancestors are there, with their attributes.
    """
    from lxml import etree

    _check_size(content)
    source = io.BytesIO(content.lstrip(b" \t\r\n"))
    parser: Any = etree.iterparse(source, tag=f"{{*}}{wanted}", **_PARSING)
    try:
        for _, element in parser:
            _check_top(element.getroottree().getroot(), tag, title)
            yield element
            element.clear()
    except etree.XMLSyntaxError as error:
        raise _damage(error) from None
    _check_top(parser.root, tag, title)


def _check_size(content: bytes) -> None:
    # Counted first, since the tree takes over a hundred bytes for each.
    if content.count(b"<") + content.count(b"=") > MAX_TAGS:
        raise Refusal(f"the XML has more than {MAX_TAGS:,} tags and attributes: split it")


def _damage(error: Any) -> LineRefusal:
    return LineRefusal(error.lineno or 1, f"the XML is damaged: {error.msg}")


def _check_top(top: Any, tag: str, title: str) -> None:
    if top.getroottree().docinfo.doctype:
        raise Refusal(f"{title} has no DOCTYPE or entities: remove them")
    if top.tag.rpartition("}")[2] != tag:
        raise Refusal(f"this XML is not {title}")
