"""Setting up an empty database straight from today's models.

Replaying every migration takes seconds, and more with each release, although on an empty database
they only lead to the tables that the models describe. A test holds the two ways to one result.
"""

from django.apps import apps
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from arraycenter.cli import PACKAGES

# The apps whose migrations that test covers.
_CHECKED_APPS = {"arraycenter", *PACKAGES, "auth", "contenttypes", "sessions"}


def may_skip_migrations(executor: MigrationExecutor) -> bool:
    """Return whether the database is empty, and all migrations are ours or Django's.

    A migration of someone else's package may add rows or run SQL, so it has to be replayed.
    """
    return (
        executor.loader.migrated_apps <= _CHECKED_APPS
        and not connection.introspection.table_names()
    )


def create_tables(executor: MigrationExecutor) -> None:
    """Create every table and record every migration as applied, in one transaction."""
    loader, record = executor.loader, executor.recorder.Migration
    plan = executor.migration_plan(loader.graph.leaf_nodes())
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            options = model._meta
            if options.app_label in loader.migrated_apps and options.can_migrate(connection):
                editor.create_model(model)
        editor.create_model(record)
        record.objects.bulk_create(record(app=step.app_label, name=step.name) for step, _ in plan)
