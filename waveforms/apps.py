from arraycenter.extensions import Package


class Waveforms(Package):
    name = "waveforms"
    default = True
