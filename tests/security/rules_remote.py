from tests.security.access_rules import ADMINS, MAINTAINERS, NO_ONE, OPERATORS, READERS, Rule

RULES = [
    Rule(
        "remote/(folders|mailboxes)/1/look/$ api:(folders|mailboxes)/1/look/$", READERS, OPERATORS
    ),
    Rule("remote/folders/ remote/mailboxes/ api:folders/ api:mailboxes/", READERS, ADMINS),
    Rule("remote/readings/ api:field-readings/", MAINTAINERS, MAINTAINERS),
    Rule("remote/arrivals/ api:arrivals/ stations/1/visits/ api:visits/", READERS, OPERATORS),
    Rule("remote/ api:supplies/", READERS, NO_ONE),
]
