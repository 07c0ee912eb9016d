"""The first step of a scan: which files are new, changed or gone. It reads none of them."""

import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from django.db import transaction

from arraycenter import database
from arraycenter.errors import Refusal
from waveforms import segment_store
from waveforms.archive import paths
from waveforms.models import File, Segment

_UNMOUNTED = (
    "Is it mounted? Its record is kept. If the data is gone for good, scan with --forget-missing."
)


@dataclass
class FileSurvey:
    statistics: bool = False
    files: int = 0
    removed: int = 0
    warnings: list[str] = field(default_factory=list)
    _missing: list[int] = field(default_factory=list)
    # The stamps and mounts of files, by folder, that have yet to be held against the database.
    _listed: dict[str, tuple[dict[str, str], str]] = field(default_factory=dict)

    def single_files(self, names: list[Path]) -> list[int]:
        """Survey files that were named one by one, and return their ids."""
        keys = []
        for path in names:
            folder, name = paths.folder(str(path.parent)), paths.stored(path.name)
            if len(folder) > paths.MAX_LENGTH:
                raise Refusal(f"{paths.printable(path)}: the path is too long.")
            self._listed[folder] = {name: paths.stamp(path.stat())}, ""
            self._compare(whole_folders=False)
            keys.append(File.objects.get(folder=folder, name=name).pk)
        return keys

    def tree(self, root: str, forget_missing: bool = False) -> None:
        """Mark a folder's new and changed files as waiting, and forget those that are gone."""
        require_folder(root)
        self._missing = []
        unreadable: list[str] = []
        folders = set(
            File.objects.under(root).order_by().values_list("folder", flat=True).distinct()
        )
        for folder, stamps, mount in self._walk(root, unreadable):
            folders.discard(folder)
            self._listed[folder] = stamps, mount
            if len(self._listed) >= 200 or sum(len(s) for s, _ in self._listed.values()) >= 2000:
                self._compare()
        self._compare()
        for chunk in database.chunks(folders):
            self._missing += File.objects.filter(folder__in=chunk).values_list("pk", flat=True)
        if self._missing and not forget_missing:
            self._refuse_if_unmounted(root, unreadable)
        forget(self._missing)
        self.removed += len(self._missing)

    def _walk(self, root: str, unreadable: list[str]) -> Iterator[tuple[str, dict[str, str], str]]:
        """Yield each folder with its files' stamps, and the nearest mount point or link above."""
        scanned_trees = [Path(root)]
        waiting = [(root, "")]
        while waiting:
            folder, mount = waiting.pop()
            try:
                entries = _visible_entries(folder)
            except OSError as error:
                self._note(folder, error, unreadable)
                continue
            stamps = {}
            subfolders = []
            for entry, status in self._with_status(entries, unreadable):
                is_folder = stat.S_ISDIR(status.st_mode)
                if entry.is_symlink() and not _follow_link(entry.path, is_folder, scanned_trees):
                    continue
                if is_folder:
                    subfolders.append((entry.path, _mount_of(entry, mount)))
                elif stat.S_ISREG(status.st_mode):
                    stamps[paths.stored(entry.name)] = paths.stamp(status)
            waiting += sorted(subfolders, reverse=True)
            yield paths.folder(folder), stamps, mount

    def _with_status(
        self, entries: list[os.DirEntry[str]], unreadable: list[str]
    ) -> Iterator[tuple[os.DirEntry[str], os.stat_result]]:
        for entry in entries:
            try:
                status = entry.stat()
            except OSError as error:
                # A file that has just been deleted is no fault, but a broken link is.
                if entry.is_symlink() or not isinstance(error, FileNotFoundError):
                    self._note(entry.path, error, unreadable)
            else:
                yield entry, status

    def _note(self, path: str, error: OSError, unreadable: list[str]) -> None:
        unreadable.append(paths.stored(path))
        if len(self.warnings) < 100:
            self.warnings.append(f"{paths.printable(path)}: it can't be read: {error.strerror}")

    @transaction.atomic
    def _compare(self, whole_folders: bool = True) -> None:
        """Hold the listed files against the database, and note the new, changed and missing."""
        listed, self._listed = self._listed, {}
        self.files += sum(len(stamps) for stamps, _ in listed.values())
        known = File.objects.filter(folder__in=list(listed)).order_by()
        if not whole_folders:
            known = known.filter(name__in=[n for stamps, _ in listed.values() for n in stamps])
        changed = []
        for pk, folder, name, stamp, statistics in known.values_list(
            "pk", "folder", "name", "stamp", "statistics"
        ):
            current_stamp = listed[folder][0].pop(name, None)
            if current_stamp is None:
                self._missing.append(pk)
            elif current_stamp != stamp or (self.statistics and not statistics):
                changed.append(pk)
        wanted = {"statistics": True} if self.statistics else {}
        for chunk in database.chunks(changed):
            File.objects.filter(pk__in=chunk).update(state=File.State.WAITING, **wanted)
        self._add_new_files(listed)

    def _add_new_files(self, listed: dict[str, tuple[dict[str, str], str]]) -> None:
        fresh = [
            File(folder=folder, name=name, mount=mount, statistics=self.statistics)
            for folder, (stamps, mount) in listed.items()
            for name in sorted(stamps)
        ]
        File.objects.bulk_create(fresh, batch_size=500, ignore_conflicts=True)

    def _refuse_if_unmounted(self, root: str, unreadable: list[str]) -> None:
        """Refuse to forget missing files if it looks as though their disk is just not mounted."""
        mounts, had_data = set(), False
        for chunk in database.chunks(self._missing):
            missing_with_data = Segment.everything.filter(file__in=chunk).values_list(
                "file__folder", "file__name", "file__mount"
            )
            for folder, name, mount in missing_with_data.distinct():
                had_data = True
                mounts.add(mount)
                for path in unreadable:
                    if f"{folder}{name}/".startswith(f"{path.rstrip('/')}/"):
                        raise Refusal(f"{paths.shown(path)} can't be read. {_UNMOUNTED}")
        for mount in filter(None, mounts):
            place = Path(paths.actual(mount))
            if place.is_dir() and not any(place.iterdir()):
                raise Refusal(f"{paths.printable(place)} held waveforms and is empty. {_UNMOUNTED}")
        if had_data and not self._any_data_left(root):
            raise Refusal(f"{paths.printable(root)} held waveforms and now has none. {_UNMOUNTED}")

    def _any_data_left(self, root: str) -> bool:
        from waveforms.miniseed import contents

        def holds_data(path: str) -> bool:
            file_contents = contents.read_path(path, False)
            return bool(file_contents.runs or file_contents.gcf)

        missing = set(self._missing)
        return any(
            file.segment_set.exists() or holds_data(file.path)
            for file in File.objects.under(root).order_by().iterator()
            if file.pk not in missing
        )


def _visible_entries(folder: str) -> list[os.DirEntry[str]]:
    if len(paths.folder(folder)) > paths.MAX_LENGTH:
        raise OSError(0, "the path is too long")
    with os.scandir(folder) as entries:
        return [entry for entry in entries if not entry.name.startswith(".")]


def _follow_link(link: str, is_folder: bool, scanned_trees: list[Path]) -> bool:
    """Return whether to follow a link, and add a folder that it leads to to `scanned_trees`."""
    # A link to what is scanned anyway would count it twice, or for ever.
    target = Path(link).resolve()
    if any(target.is_relative_to(tree) or tree.is_relative_to(target) for tree in scanned_trees):
        return False
    if is_folder:
        scanned_trees.append(target)
    return True


def _mount_of(folder: os.DirEntry[str], parent_mount: str) -> str:
    if folder.is_symlink() or os.path.ismount(folder.path):
        return paths.stored(folder.path)
    return parent_mount


def require_folder(root: str) -> None:
    try:
        os.scandir(root).close()
    except OSError as error:
        raise Refusal(f"{paths.printable(root)}: {error.strerror}. Is it mounted?") from error


def forget(files: list[int]) -> None:
    for chunk in database.chunks(files):
        with segment_store.changing() as changes:
            changes.clear_files(chunk)
            File.objects.filter(pk__in=chunk).delete()
