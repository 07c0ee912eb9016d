from django.db.models.signals import post_migrate

from arraycenter.extensions import Link, Package


class Waveforms(Package):
    name = "waveforms"
    default = True
    provides = {
        "jobs": {
            "scan-archive": "waveforms.archive.schedule.scan_archive",
            "read-waveforms": "waveforms.archive.schedule.read_files",
            "read-health": "waveforms.declared_health.read_again",
            "forget-archive": "waveforms.archive.schedule.forget",
            "remap-gcf": "waveforms.mapping.applying.remap",
        },
        "kinds": {
            "code-rules": "waveforms.mapping.kinds.CODE_RULES",
            "gcf-streams": "waveforms.gcf.kinds.GCF_STREAMS",
        },
        "with-status": {"gcf-data": "waveforms.gcf.intake.take"},
        "undo-status": {"gcf-data": "waveforms.gcf.intake.COVERAGE"},
        "after-code-rules": {"remap-gcf": "waveforms.mapping.applying.after_change"},
        "after-gcf-streams": {"remap-gcf": "waveforms.mapping.applying.after_change"},
        "schedules": {
            "review-stray-dates": "waveforms.ledger.SCHEDULE",
            "scan-archives": "waveforms.archive.schedule.SCHEDULE",
            "judge-archives": "waveforms.archive.alarms.SCHEDULE",
            "review-long-gaps": "waveforms.long_gaps.SCHEDULE",
        },
        "after-scan": {"long-gaps": "waveforms.long_gaps.review"},
        "services": {"SeedLink follower": "waveforms.live.follower.run"},
        "after-inventory": {
            "declared-health": "waveforms.declared_health.after_inventory",
            "epochs-from-data": "waveforms.matching.after_inventory",
            "remap-gcf": "waveforms.mapping.applying.after_change",
            "judge-archives": "waveforms.archive.alarms.after_inventory",
        },
    }
    navigation = [Link(115, "Waveforms", "waveforms")]
    tabs = {
        "station": [Link(40, "Waveforms", "station-waveforms")],
        "channel": [Link(40, "Waveforms", "channel-waveforms")],
        "waveforms": [
            Link(1, "Calendar", "waveforms"),
            Link(2, "Gaps", "gaps"),
            Link(3, "Live", "live-data"),
            Link(4, "Daily figures", "waveform-days"),
            Link(5, "Unmatched", "unmatched-data"),
            Link(6, "Problem files", "waveform-files"),
            Link(7, "Sources", "waveform-sources"),
            Link(8, "Code rules", "code-rules"),
            Link(9, "Convert", "convert", "operate"),
        ],
    }

    def ready(self) -> None:
        from waveforms import upgrading

        post_migrate.connect(upgrading.after_migrate, sender=self)
