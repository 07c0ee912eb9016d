from tests.security.access_rules import OPERATORS, READERS, Rule

RULES = [
    Rule("imports/1/undo/$", OPERATORS, OPERATORS),
    Rule("api:mappings/", READERS, OPERATORS),
]
