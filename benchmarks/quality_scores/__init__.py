"""One module for each quality check, whose `scores(field)` yields its rows of the table.

`benchmarks.quality_checks` finds the modules by itself.
"""

from dataclasses import dataclass


@dataclass
class Score:
    """What one check said of one recording, with one kind of fault planted in each channel in turn.

    A planted fault is `found` if its channel failed the check, `missed` if it passed, and otherwise
    `unknown`. `blamed` counts the sound channels that failed, over all the trials. In a row of
    unspoilt data the sound channels are counted as `passed`, `unknown` or `blamed`.
    """

    check: str
    recording: str
    fault: str = "none"
    found: int = 0
    unknown: int = 0
    missed: int = 0
    blamed: int = 0
    passed: int = 0

    def add_faulty(self, verdict: bool | None) -> None:
        """Count the verdict on a faulty channel: True for a pass, False for a failure, or None."""
        if verdict is None:
            self.unknown += 1
        elif verdict:
            self.missed += 1
        else:
            self.found += 1

    def add_sound(self, verdict: bool | None) -> None:
        """Count the verdict on a sound channel of an unspoilt recording."""
        if verdict is None:
            self.unknown += 1
        elif verdict:
            self.passed += 1
        else:
            self.blamed += 1

    def add_bystanders(self, verdicts) -> None:
        """Count the failures among the sound channels of a trial in which another was spoilt."""
        self.blamed += sum(verdict is not None and not verdict for verdict in verdicts)
