from arraycenter.extensions import Package


class Remote(Package):
    name = "remote"
    default = True
