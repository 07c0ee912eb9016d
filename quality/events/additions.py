"""What event checks add to the package."""

from arraycenter.extensions import Link

PROVIDES: dict[str, dict[str, str]] = {}
TABS: dict[str, list[Link]] = {}
