from tests.security.access_rules import OPERATORS, READERS, Rule

RULES = [Rule("quality/events/ detections/ event-results/ earthquakes/", READERS, OPERATORS)]
