from arraycenter.extensions import Package


class Seafloor(Package):
    name = "seafloor"
    default = True
