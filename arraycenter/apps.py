from arraycenter.extensions import Link, Package


class Core(Package):
    name = "arraycenter"
    default = True
    provides = {
        "jobs": {
            "send-message": "arraycenter.outbox.deliver",
            "carry-out-run": "arraycenter.runs.carry_out",
        },
        "transports": {"mail": "arraycenter.mail.send"},
        "schedules": {
            "forget-expired-sign-ins": "arraycenter.jobs.TIDY",
            "forget-abandoned-uploads": "arraycenter.intake.staging.TIDY",
        },
    }
    navigation = [
        Link(400, "Import", "imports"),
        Link(410, "History", "history"),
        Link(420, "API", "api-docs"),
        Link(500, "People", "people", "administer"),
        Link(590, "Outbox", "outbox", "administer"),
    ]
