"""The pages of reports, the archive and subscriptions."""
