from arraycenter.extensions import Link, Package


class Core(Package):
    name = "arraycenter"
    default = True
    provides = {
        "jobs": {
            "send-message": "arraycenter.outbox.deliver",
            "mail-password-links": "arraycenter.accounts.reset.mail_links",
            "carry-out-run": "arraycenter.runs.carry_out",
        },
        "transports": {"mail": "arraycenter.mail.send"},
        "schedules": {
            "forget-expired-sign-ins": "arraycenter.jobs.TIDY",
            "forget-old-access": "arraycenter.accounts.access.TIDY",
            "forget-abandoned-uploads": "arraycenter.intake.staging.TIDY",
        },
    }
    navigation = [
        Link(310, "Import", "imports"),
        Link(325, "History", "history"),
        Link(330, "API", "api-docs"),
        Link(400, "People", "people", "administer"),
    ]
    tabs = {
        "imports": [Link(1, "Files", "imports"), Link(2, "Column mappings", "mappings")],
        "system": [Link(2, "Outbox", "outbox", "administer")],
        "accounts": [
            Link(1, "People", "people", "administer"),
            Link(2, "API tokens", "tokens", "administer"),
            Link(3, "Access log", "access-log", "administer"),
        ],
    }
