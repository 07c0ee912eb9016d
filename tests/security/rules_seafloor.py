from tests.security.access_rules import NO_ONE, OPERATORS, READERS, Rule

RULES = [
    Rule("deployments/stationxml/$ api:stationxml/$", READERS, NO_ONE),
    Rule("deployments/ clock-corrections/", READERS, OPERATORS),
]
