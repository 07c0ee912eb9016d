"""Writing corrected copies of files. No file that exists is ever written to or replaced."""

import filecmp
import os
import secrets
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from arraycenter.errors import Refusal
from seafloor.retiming import CorrectionTally, Retimer, UnrelatedError

WRITTEN, UNCHANGED, SKIPPED, REFUSED = "written", "unchanged", "skipped", "refused"
MAX_FILES = 100_000


class SourceFile(NamedTuple):
    """A file to correct.

    `name` is its place under the output folder. `named` is false for one that was found in a
    folder.
    """

    path: Path
    name: Path
    named: bool = True


@dataclass(frozen=True)
class CorrectedFile:
    """What became of one file.

    `least_s` and `most_s` bound the corrections, which are added to the recorded times.
    """

    file: str
    state: str
    notes: list[str] = field(default_factory=list)
    records: int = 0
    corrected: int = 0
    least_s: float | None = None
    most_s: float | None = None


def find(paths: Sequence[Path], output: Path) -> list[SourceFile]:
    """Return the files named, and those in the folders named, up to `MAX_FILES`.

    Hidden files are left out of folders, and links to folders are not followed.
    """
    if output.exists() and not output.is_dir():
        raise Refusal(f"{output} is a file. The output is a folder.")
    sources = []
    for path in paths:
        for source in _sources_at(path, output):
            sources.append(source)
            if len(sources) > MAX_FILES:
                raise Refusal(f"There are more than {MAX_FILES:,} files. Take a part at a time.")
    return sources


def _sources_at(path: Path, output: Path) -> Iterable[SourceFile]:
    if not path.exists():
        raise Refusal(f"{path}: no such file or folder. Nothing was written.")
    if path.is_dir() and output.exists() and path.samefile(output):
        raise Refusal(f"{output} holds the originals. Choose another folder for the output.")
    if path.is_dir():
        return _within(path, output)
    return [SourceFile(path, Path(path.name))]


def _within(root: Path, output: Path) -> Iterator[SourceFile]:
    def unreadable(error: OSError) -> None:
        raise Refusal(f"{error.filename}: {error.strerror}. Nothing was written.")

    output_folder = output.resolve()
    for folder, subfolders, names in os.walk(root, onerror=unreadable):
        subfolders[:] = sorted(
            n for n in subfolders if n[0] != "." and Path(folder, n).resolve() != output_folder
        )
        for path in (Path(folder, name) for name in sorted(names) if name[0] != "."):
            yield SourceFile(path, path.relative_to(root), named=False)


def correct(
    source: SourceFile, output: Path, retimer: Retimer, *, dry_run: bool = False
) -> CorrectedFile:
    """Write a corrected copy, whole or not at all, and return what happened or went wrong."""
    name = str(source.name)
    try:
        state, tally = _copy(source.path, output, source.name, retimer, dry_run)
    except UnrelatedError as error:
        return CorrectedFile(name, REFUSED if source.named else SKIPPED, [str(error)])
    except Refusal as error:
        return CorrectedFile(name, REFUSED, [str(error)])
    except OSError as error:
        return CorrectedFile(name, REFUSED, [error.strerror or str(error)])
    notes = list(tally.notes) if tally.corrected else ["it is corrected already"]
    return CorrectedFile(
        name, state, notes, tally.records, tally.corrected, tally.least_s, tally.most_s
    )


def _copy(
    path: Path, output: Path, name: Path, retimer: Retimer, dry_run: bool
) -> tuple[str, CorrectionTally]:
    target = output / name
    if not path.is_file():
        raise UnrelatedError("this is not a file")
    if target.exists() and target.samefile(path):
        raise Refusal("the copy would replace the original: choose another folder for the output")
    if dry_run:
        with path.open("rb") as original, Path(os.devnull).open("wb") as nowhere:
            tally = retimer.copy(original, nowhere)
        if tally.corrected and os.path.lexists(target):
            tally.notes["the output has a file of this name, which would stay"] = None
        return WRITTEN if tally.corrected else SKIPPED, tally
    output.mkdir(parents=True, exist_ok=True)
    partial = output / f".{secrets.token_hex(8)}.partial"
    try:
        with path.open("rb") as original, partial.open("xb") as copy:
            tally = retimer.copy(original, copy)
            copy.flush()
            os.fsync(copy.fileno())
        return _publish(partial, target) if tally.corrected else SKIPPED, tally
    finally:
        partial.unlink(missing_ok=True)


def _publish(partial: Path, target: Path) -> str:
    """Give a finished copy its name without replacing any file, and return its state.

    An identical file of that name is `UNCHANGED`, and a different one is refused.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        try:
            os.link(partial, target)
        except FileExistsError:
            raise
        except OSError:
            # Disks from the field often have no hard links. The name is then claimed first.
            target.touch(exist_ok=False)
            partial.replace(target)
        return WRITTEN
    if target.is_file() and filecmp.cmp(partial, target, shallow=False):
        return UNCHANGED
    raise Refusal("the output has another file of this name, which stays: move it, and try again")


def summary(states: Iterable[str]) -> str:
    """Return a count of each state, such as `1 refused, 12 written`."""
    return ", ".join(f"{count:,} {state}" for state, count in sorted(Counter(states).items()))
