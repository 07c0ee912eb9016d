"""Getting the messages of the outbox to their destinations, none of which can delay another."""
