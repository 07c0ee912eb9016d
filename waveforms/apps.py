"""The app's configuration, with its links in the navigation and its tabs."""

from django.db.models.signals import post_migrate

from arraycenter.extensions import Link, Package


class Waveforms(Package):
    name = "waveforms"
    default = True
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
        from waveforms import upgrade

        post_migrate.connect(upgrade.after_migrate, sender=self)
