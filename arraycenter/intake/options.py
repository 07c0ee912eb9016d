"""What the sender of a file may say about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime, tzinfo
from typing import Any

from arraycenter import times
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake.mapping import Pairs

# These mean something only to the kinds that list them.
KIND_SPECIFIC = ("network", "channels", "free_text")


@dataclass(frozen=True)
class Options:
    dry_run: bool = False
    skip_invalid: bool = False
    timezone: str = ""
    date_order: times.DateOrder | None = None
    station: str = ""
    encoding: str = ""
    # When a mail was sent or a file arrived, for formats with no time of their own.
    received: datetime | None = None
    # Headings and the columns to read them as. None uses what is remembered for these headings.
    mapping: Pairs | None = None
    # The mappings that are remembered for this kind, by signature. The pipeline fills it in.
    remembered: Mapping[str, Pairs] = field(default_factory=dict, compare=False, repr=False)
    # Of a workbook. Without one, the sheet whose header fits best is read.
    sheet: str = ""
    # Of an inventory: the network of rows that name none, and channels for stations without any.
    network: str = ""
    channels: str = ""
    # Whether a cause may be in the writer's own words.
    free_text: bool = False
    # The zone that a table's own title or remarks give. The reader of tables fills it in.
    stated_zone: tzinfo | None = field(default=None, compare=False, repr=False)

    @classmethod
    def pick(cls, given: Mapping[str, Any]) -> "Options":
        """Return the options among a command's arguments or a form's values."""
        chosen = {f.name: given[f.name] for f in fields(cls) if given.get(f.name)}
        options = replace(cls(**chosen), mapping=given.get("mapping"))
        try:
            _ = options.zone
        except Refusal as error:
            raise FieldRefusal("timezone", str(error)) from None
        return options

    @property
    def zone(self) -> tzinfo:
        if self.timezone:
            return times.zone_named(self.timezone)
        return self.stated_zone or UTC
