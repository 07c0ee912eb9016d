"""What the core adds to its own hooks."""

from threading import Event

from arraycenter.hooks import services, transports
from arraycenter.models import Message


# The outbox sends mail itself. This is for other packages that look the transport up by name.
@transports.register("mail")
def send_mail(message: Message) -> None:
    from arraycenter import mail

    mail.send(message)


@services.register("courier")
def run_courier(stopping: Event) -> None:
    from arraycenter.delivery import courier

    courier.run(stopping)
