"""The run that writes clock-corrected miniSEED."""

from arraycenter import runs


@runs.declare("correct-clock")
def correct_clock(
    progress: runs.Progress,
    source: str,
    uploads: list[list[str]],
    archive_id: int | None,
    folder: str,
    station: str,
    force: bool,
) -> str:
    from seafloor import corrections

    return corrections.run_correction(progress, source, uploads, archive_id, folder, station, force)
