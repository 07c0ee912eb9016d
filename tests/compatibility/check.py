"""Print what this checkout has broken of a release: `python check.py FOLDER STEP...`.

It runs in a process of its own, so that the old paths which it imports stay unknown to the tests.
"""

import socket
import sys
from pathlib import Path

import installation
import listing

ROOT = Path(__file__).resolve().parents[2]


def promised(name):
    return (Path(sys.argv[1]) / f"{name}.txt").read_text().splitlines()


def python():
    import python_names

    for line in promised("python"):
        if cause := python_names.fault(line):
            yield f"{line.split()[0]} {cause}"


def interfaces():
    import interfaces

    for name in interfaces.LISTS:
        yield from listing.faults(promised(name), getattr(interfaces, name)())


def points():
    from arraycenter import extensions

    for point in promised("points"):
        if not extensions.load_all(point):
            yield f"The extension point {point} offers nothing"


def answers():
    import answers

    lines = promised("answers")
    addresses = [line.split()[0] for line in lines if line.endswith(" opens")]
    offered = list(answers.described(addresses))
    # A corrected result may leave a list empty, and then its items' fields can't be seen.
    seen = {line.partition(" =")[0] for line in offered}
    visible = [line for line in lines if "[]" not in line or line.partition(" =")[0] in seen]
    yield from listing.faults(visible, offered)


def models():
    from django.apps import apps

    from arraycenter.models import Change

    today = {model._meta.label_lower for model in apps.get_models()}
    for label in set(Change.objects.values_list("model", flat=True)) - today:
        yield f"The history still names the model {label}"
    for label in promised("models"):
        try:
            apps.get_model(label)
        except LookupError as error:
            yield str(error)


def work():
    from django.apps import apps

    from arraycenter import extensions
    from arraycenter.models import Job, Message, Run

    folder = Path.cwd() / "files"
    installation.lay_out(ROOT, folder)
    installation.relocate(installation.FOLDER, str(folder))
    # The station service and the mail server are a port of ours, where nothing listens.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        host, port = closed.getsockname()
        feeds, mailboxes = (apps.get_model(m).objects for m in ("stations.Feed", "remote.Mailbox"))
        feeds.update(url=f"http://{host}:{port}")
        mailboxes.update(host=host, port=port)
        installation.run_jobs()
    if not (feeds.get().error and mailboxes.get().error):
        yield "The station service or the mailbox was not asked"
    yield from (f"The job {job} failed: {job.error}" for job in Job.objects.all())
    for run in Run.objects.exclude(state="completed"):
        yield f"The run {run.name} is {run.state}: {run.error}"
    for message in Message.objects.exclude(state="sent"):
        yield f"The message {message.key} is {message.state}: {message.error}"
    for name in ("roll-up", "review-issues", "check-silence", "announce"):
        extensions.load("schedules", name).run()


def undo():
    from arraycenter.accounts.roles import SERVICE
    from arraycenter.intake.undo import playback
    from arraycenter.models import Import
    from monitoring.models import Interruption, Reading

    def facts():
        readings = Reading.objects.filter(
            series__station__code="XX.A0", series__metric="battery_voltage"
        )
        volts = [reading.value for reading in readings.order_by("time")]
        return volts, Interruption.objects.filter(station__code="XX.B5", cause="power").count()

    before = facts()
    for source in Import.objects.filter(name__startswith="undoable").order_by("-pk"):
        playback.undo(source, SERVICE)
    if (before, facts()) != (([30.5, 30], 1), ([29.9], 0)):
        yield f"Undoing the imports led from {before} to {facts()}"


if __name__ == "__main__":
    installation.start(ROOT, minutes=5)
    for step in sys.argv[2:]:
        for fault in globals()[step]():
            print(fault)
