"""FDSN station text: a table whose codes are exact and whose times are UTC."""

import re
from dataclasses import replace

from arraycenter.intake import tables
from arraycenter.intake.options import Options
from arraycenter.intake.rows import Table
from stations.columns import EXACT_INVENTORY

_HEADER = re.compile(rb"(\xef\xbb\xbf)?\s*#\s*Network\s*\|\s*Station\s*\|", re.IGNORECASE)


def recognises(content: bytes) -> bool:
    return _HEADER.match(content[:200]) is not None


def read(content: bytes, options: Options) -> Table:
    return tables.read(content, EXACT_INVENTORY, replace(options, timezone=""))
