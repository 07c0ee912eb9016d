from arraycenter.extensions import Link, Package


class Monitoring(Package):
    name = "monitoring"
    default = True
    provides = {
        "kinds": {
            "status": "monitoring.status.kinds.STATUS",
            "interruptions": "monitoring.interruptions.kinds.INTERRUPTIONS",
        },
        "verdicts": {"rulings": "monitoring.defects.ledger.rulings"},
    }
    navigation = [Link(120, "Interruptions", "interruptions"), Link(130, "Defects", "defects")]
