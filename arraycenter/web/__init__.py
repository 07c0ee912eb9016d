"""What all pages and endpoints share, and the history, outbox and run pages."""
