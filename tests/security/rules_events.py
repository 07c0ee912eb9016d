from tests.security.access_rules import OPERATORS, READERS, Rule

RULES = [Rule("detections/ event-results/ earthquakes/", READERS, OPERATORS)]
