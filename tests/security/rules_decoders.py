from tests.security.access_rules import NO_ONE, OPERATORS, READERS, Rule

RULES = [
    Rule("api:convert/", OPERATORS, OPERATORS),
    Rule("report-fields/ gcf-streams/", READERS, OPERATORS),
    Rule("station-events/", READERS, NO_ONE),
]
