"""The schedules that show that the installation is at work."""

from datetime import timedelta

from arraycenter import schedules


@schedules.declare("make-round", every=timedelta(seconds=10))
def make_round() -> None:
    from system import processes

    processes.make_round()


@schedules.declare("heartbeat", every=timedelta(minutes=1))
def send_heartbeat() -> None:
    from system import heartbeat

    heartbeat.beat()
