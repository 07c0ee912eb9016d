from tests.support.site import Site


def test_losing_redis_between_fetching_a_task_and_starting_it_is_no_crash(tmp_path, redis):
    """A worker's steps at that moment, which is too brief for a drill to hit every time."""
    printed = Site(tmp_path, REDIS_URL=redis.url).python("""
        from contextlib import suppress
        from django.conf import settings
        from kombu.common import ignore_errors
        from redis import Redis
        from arraycenter.celery import app, sweep

        sweep.delay()
        fetched, connection = [], app.connection_for_read()
        queues = [app.amqp.queues["quick"]]
        connection.Consumer(queues, on_message=fetched.append).consume()
        connection.drain_events(timeout=60)
        connection.Consumer(queues, other := connection.channel()).consume()
        for channel in (connection.default_channel, other):
            connection.transport.cycle._register_BRPOP(channel)
        Redis.from_url(settings.REDIS_URL, retry=None).shutdown(nosave=True)
        with suppress(Exception):
            connection.collect()
        ignore_errors(connection, connection.close)
        print(len(fetched))
    """)
    assert printed == "1\n"
