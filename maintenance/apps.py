from arraycenter.extensions import Link, Package


class Maintenance(Package):
    name = "maintenance"
    default = True
    provides = {"kinds": {"work-orders": "maintenance.kinds.WORK_ORDERS"}}
    navigation = [Link(200, "Work orders", "work-orders")]
