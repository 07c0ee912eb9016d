"""The endpoints of reports, the archive, subscriptions and the feed."""
