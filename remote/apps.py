from arraycenter.extensions import Link, Package


class Remote(Package):
    name = "remote"
    default = True
    provides = {
        "kinds": {"visits": "remote.visits.kinds.VISITS"},
        "after-ingest": {"refresh-supplies": "remote.visits.supplies.after_ingest"},
        "jobs": {
            "look-at-folder": "remote.folders.watching.look",
            "look-at-mailbox": "remote.mail.collecting.look",
            "refresh-supplies": "remote.visits.supplies.refresh",
        },
        "schedules": {
            "look-at-sources": "remote.sources.SCHEDULE",
            "refresh-supplies": "remote.visits.supplies.SCHEDULE",
        },
        "trip-tasks": {"supplies": "remote.visits.supplies.trip_tasks"},
    }
    navigation = [Link(240, "Remote stations", "visits")]
    tabs = {
        "station": [Link(10, "Visits", "station-visits")],
        "remote": [
            Link(0, "Visits", "visits"),
            Link(1, "Batteries and disks", "supplies"),
            Link(2, "Enter readings", "enter-readings", "maintain"),
            Link(3, "Folders and mailboxes", "sources"),
            Link(4, "Arrivals", "arrivals"),
        ],
    }
    below = {"/remote/folders/": "sources", "/remote/mailboxes/": "sources"}
