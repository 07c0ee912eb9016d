from arraycenter.extensions import Link, Package


class Calibrations(Package):
    name = "calibrations"
    default = True
    provides = {
        "kinds": {
            "tolerances": "calibrations.kinds.TOLERANCES",
            "calibrations": "calibrations.kinds.CALIBRATIONS",
        },
        "after-inventory": {"judge": "calibrations.judging.judge_waiting"},
        "after-tolerances": {"judge": "calibrations.judging.judge_waiting"},
        "verdicts": {"calibrations": "calibrations.judging.verdicts"},
    }
    navigation = [Link(140, "Calibrations", "calibrations")]
