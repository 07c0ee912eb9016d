"""A simulated station with no waveforms, heartbeat or log, whose availability is unknown."""

from dashboard.demo.lasa_record import midnight, take_in


def load() -> None:
    take_in(
        "inventory",
        "simulated-partner-station.csv",
        "network,station,channel,name,latitude,longitude,sample_rate,start,group\n"
        f"SU,P1,BHZ,Simulated partner station,47.4,-106.2,40,{midnight(-90):%Y-%m-%d},Partners\n",
    )
