from typing import Any

from django.db import migrations, models

KINDS_BY_PREFIX = {
    "Link ": "link",
    "Archive ": "archive",
    "SeedLink server ": "seedlink_server",
    "Streams of SeedLink server ": "seedlink_streams",
}


def classify_incidents(apps: Any, schema_editor: Any) -> None:
    """Give stored incidents the kind and the object that only their subject named."""
    incidents = apps.get_model("monitoring", "Incident").objects
    announcements = apps.get_model("monitoring", "Announcement").objects
    # A subject has only the last 190 characters of an archive's path.
    paths = apps.get_model("waveforms", "Archive").objects.values_list("path", flat=True)
    whole_paths = {path[-190:]: path for path in paths}
    for subject in set(incidents.values_list("subject", flat=True)):
        for prefix, kind in KINDS_BY_PREFIX.items():
            if not subject.startswith(prefix):
                continue
            about = subject.removeprefix(prefix)
            if kind == "archive":
                about = whole_paths.get(about, about)
            incidents.filter(subject=subject).update(kind=kind, about=about)
            announcements.filter(topic=subject).update(topic=f"{kind}:{about[-280:]}")


def restore_topics(apps: Any, schema_editor: Any) -> None:
    announcements = apps.get_model("monitoring", "Announcement").objects
    for pk, subject in announcements.exclude(incident=None).values_list("pk", "incident__subject"):
        announcements.filter(pk=pk).update(topic=subject)


class Migration(migrations.Migration):
    dependencies = [("monitoring", "0006_plain_model_names"), ("waveforms", "0001_initial")]

    operations = [
        migrations.AddField(
            "incident",
            "kind",
            models.CharField(
                max_length=20,
                choices=[
                    ("link", "Link"),
                    ("archive", "Archive"),
                    ("seedlink_server", "SeedLink server"),
                    ("seedlink_streams", "Streams that a SeedLink server refuses"),
                    ("other", "Other"),
                ],
                default="other",
                db_default="other",
            ),
        ),
        migrations.AddField(
            "incident",
            "about",
            models.CharField(
                max_length=300,
                blank=True,
                default="",
                db_default="",
                help_text="The link's name, the archive's path or the server's address.",
            ),
        ),
        migrations.RunPython(classify_incidents, restore_topics),
    ]
