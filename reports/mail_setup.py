"""Why mail, or the links in it, would not reach a subscriber."""

from django.conf import settings

from arraycenter import site_url


def obstacles() -> list[str]:
    sentences = []
    if not settings.EMAIL_URL:
        sentences.append(
            "No mail leaves this machine until an administrator sets EMAIL_URL. "
            "It is written to a folder instead."
        )
    if site_url.only_works_here():
        sentences.append(
            "Links in the mail, also the one to unsubscribe, work only on this machine. "
            + site_url.REMEDY
        )
    return sentences
