from arraycenter.extensions import Package


class System(Package):
    name = "system"
    default = True
