"""The text of a mail that has only HTML, laid out as its reader would see it."""

import re
from html.parser import HTMLParser

_BLOCKS = {"p", "div", "li", "dt", "table", "pre", "hr", "blockquote", *(f"h{n}" for n in range(7))}
_UNSEEN = {"script", "style", "title"}


def text_of(html: str) -> str:
    """A row of two cells reads `name: value`, and a wider one has tabs between its cells."""
    reader = _Reader()
    reader.feed(html)
    reader.close()
    reader.end_line()
    return "".join(f"{line}\n" for line in reader.lines)


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.cells: list[list[str]] = [[]]
        self.unseen = self.preformatted = False
        self.columns = 0

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in ("td", "th", "dd"):
            if self.columns or tag == "dd":
                self.cells.append([])
            self.columns += 1
        else:
            self._mark(tag, opening=True)

    def handle_endtag(self, tag: str) -> None:
        if tag == "dd":
            self.end_line()
        elif tag != "dt":
            self._mark(tag, opening=False)

    def handle_data(self, data: str) -> None:
        if self.unseen:
            return
        first, *rest = data.split("\n") if self.preformatted else [re.sub(r"[ \t\r\n]+", " ", data)]
        self.cells[-1].append(first)
        for line in rest:
            self.end_line()
            self.cells[-1].append(line)

    def parse_marked_section(self, i: int, report: bool = True) -> int:
        """Outlook's `<![if …]>` and the like. The base class fails on those it doesn't know."""
        end = self.rawdata.find(">", i)
        return end + 1 if end >= 0 else -1

    def end_line(self) -> None:
        cells = ["".join(cell).replace("\xa0", " ").strip() for cell in self.cells]
        if len(cells) == 2 and all(cells):
            cells = [f"{cells[0].rstrip(': ')}: {cells[1]}"]
        if any(cells):
            self.lines.append("\t".join(cells))
        self.cells, self.columns = [[]], 0

    def _mark(self, tag: str, *, opening: bool) -> None:
        if tag in _UNSEEN:
            self.unseen = opening
        elif tag == "pre":
            self.preformatted = opening
        # Mail programs wrap each cell's text in a paragraph, which must not break the row.
        in_row = self.columns and tag in ("p", "div")
        if tag in ("br", "tr") or (tag in _BLOCKS and not in_row):
            self.end_line()
