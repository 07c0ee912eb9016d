from tests.security.access_rules import NO_ONE, OPERATORS, READERS, Rule

RULES = [
    Rule("quality/findings/ quality/noise/check/ findings/ noise-days/", READERS, OPERATORS),
    Rule("quality/$ quality/noise/$ channel-status/", READERS, NO_ONE),
]
