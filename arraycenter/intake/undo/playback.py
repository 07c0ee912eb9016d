"""Undoing an import, whole or not at all. A preview is the same transaction, rolled back."""

import copy
from graphlib import CycleError, TopologicalSorter
from typing import Any

from django.apps import apps
from django.db import IntegrityError, transaction
from django.db.models import BinaryField, Model

from arraycenter import database, history, times
from arraycenter.accounts.roles import Actor
from arraycenter.errors import Refusal
from arraycenter.hooks import RecordsChanged, file_kinds, of_kind
from arraycenter.intake.undo import later_changes
from arraycenter.intake.undo.hooks import Undoing
from arraycenter.intake.undo.progress import Action, UndoProgress, UndoStep
from arraycenter.locks import acquire_locks, import_lock
from arraycenter.models import Change, Import

_ACTIONS: dict[str, Action] = {"created": "remove", "updated": "restore", "deleted": "recreate"}


@transaction.atomic
def undo(
    source: Import, actor: Actor, *, dry_run: bool = False, partly: bool = False
) -> UndoProgress:
    """Take back what an import did, and return what was removed, restored and kept.

    Records that others have come to depend on refuse the undo. With `partly`, they are kept
    instead.
    """
    kind = file_kinds.load(source.kind)
    hooks = kind.undoings
    undoers_locks = [lock for hook in hooks for lock in hook.turns]
    acquire_locks([import_lock(kind.name), *undoers_locks])
    source = Import.everything.get(pk=source.pk)
    if source.state == "undone":
        raise Refusal(f"{source.undone_by} has undone this import already.")
    progress = UndoProgress(source, actor, dry_run)
    with history.caused_by(source, undoing=True):
        _play_back(progress, hooks)
        progress.refused = bool(progress.kept) and not partly
        if progress.refused or dry_run:
            transaction.set_rollback(True)
            return progress
        for hook in hooks:
            hook.follow(progress)
        entries = Change.objects.filter(undoes=source)
        change = RecordsChanged(kind.name, actor, entries, progress.warnings, source)
        of_kind(kind.name).announce(change)
        _mark_undone(progress)
    return progress


def _mark_undone(progress: UndoProgress) -> None:
    source, before = progress.source, history.snapshot(progress.source)
    source.undone, source.undone_by = times.now(), progress.actor.name
    entry = history.change(source, before, progress.actor)
    source.undo_outcome = progress.as_json()
    source.save()
    history.write([entry] if entry else [])


def _play_back(progress: UndoProgress, hooks: list[Undoing]) -> None:
    counted = sum(progress.source.outcome.get(name, 0) for name in ("created", "updated"))
    unrecorded = counted - progress.source.change_set.count()
    if unrecorded > 0 and not any(hook.beyond_history for hook in hooks):
        if unrecorded == counted:
            raise Refusal(
                f"The history doesn't list what a file of {progress.source.kind} stores, "
                "so this import can't be undone."
            )
        progress.count_kept(f"{unrecorded:,} records", "the history doesn't list them", unrecorded)
    for hook in hooks:
        hook.revert(progress)
    planned = _plan(progress.source, {model for hook in hooks for model in hook.derived})
    for model in _pointing_first(list(planned)):
        _undo_model(progress, hooks, model, planned)


def _plan(source: Import, derived: set[type[Model]]) -> dict[type[Model], list[UndoStep]]:
    """Return one step for each record that the import changed, by model."""
    steps: dict[str, dict[str, UndoStep]] = {}
    entries = source.change_set.exclude(model__in=[model._meta.label_lower for model in derived])
    for entry in entries.order_by("pk").iterator():
        model_steps = steps.setdefault(entry.model, {})
        first = UndoStep(_ACTIONS[entry.action], entry.key, entry.label, {}, {}, 0)
        step = model_steps.setdefault(entry.key, first)
        step.before, step.after = entry.before | step.before, step.after | entry.after
        step.last = entry.pk
        if entry.action == Change.Action.DELETED and step.action == "restore":
            step.action = "recreate"
    return {
        apps.get_model(label): list(model_steps.values()) for label, model_steps in steps.items()
    }


def _pointing_first(models: list[type[Model]]) -> list[type[Model]]:
    """Return the models in an order that puts each before those that it points to."""
    needs = {model: _targets(model) & set(models) for model in models}
    try:
        return list(TopologicalSorter(needs).static_order())[::-1]
    except CycleError:
        return models[::-1]


def _targets(model: type[Model]) -> set[Any]:
    """Return the models that this one points to, directly or through others."""
    reached: set[Any] = set()
    waiting = [model]
    while waiting:
        fresh: set[Any] = {f.related_model for f in waiting.pop()._meta.concrete_fields}
        waiting += fresh - reached - {None}
        reached |= fresh
    return reached - {None, model}


def _undo_model(
    progress: UndoProgress,
    hooks: list[Undoing],
    model: type[Model],
    planned: dict[type[Model], list[UndoStep]],
) -> None:
    """Carry out the steps of one model, except for the records that must be kept."""
    steps = _outstanding(model, planned[model])
    steps = [step for step in steps if all(hook.concerns(progress, step) for hook in hooks)]
    later_changes.keep_edited(progress, model, steps)
    for hook in hooks:
        hook.before(progress, model, steps)
    _remove(progress, model, _still_to_do(steps, "remove"), _attached(hooks))
    _restore(progress, hooks, _still_to_do(steps, "restore", "recreate"), _to_be_recreated(planned))
    taken = progress.taken[model] = [step for step in steps if not step.kept]
    for step in taken:
        counts = progress.removed if step.action == "remove" else progress.restored
        counts[later_changes.plural(model)] += 1
    for hook in hooks:
        hook.after(progress, model, taken)


def _still_to_do(steps: list[UndoStep], *actions: Action) -> list[UndoStep]:
    return [step for step in steps if step.action in actions and not step.kept]


def _attached(hooks: list[Undoing]) -> later_changes.Attached:
    return {key: rows for hook in hooks for key, rows in hook.attached.items()}


def _to_be_recreated(planned: dict[type[Model], list[UndoStep]]) -> set[tuple[type[Model], str]]:
    """Return the model and key of each record that the import deleted and the undo brings back."""
    return {
        (model, step.key)
        for model, steps in planned.items()
        for step in steps
        if step.action == "recreate"
    }


def _outstanding(model: type[Model], steps: list[UndoStep]) -> list[UndoStep]:
    """Give each step its record, and leave out those that have nothing left to do."""
    locked = model._base_manager.select_for_update().order_by()
    stored = {
        str(record.pk): record
        for keys in database.chunks(step.key for step in steps)
        for record in locked.filter(pk__in=keys)
    }
    left = []
    for step in steps:
        step.record = stored.get(step.key)
        if step.action == "recreate":
            if step.record is None:
                step.record = model(pk=model._meta.pk.to_python(step.key))
                left.append(step)
        elif step.record and (
            step.action == "remove" or _differs(history.snapshot(step.record), step.before)
        ):
            left.append(step)
    return left


def _differs(now: dict[str, Any], wanted: dict[str, Any]) -> bool:
    return any(now.get(name, value) != value for name, value in wanted.items())


def _remove(
    progress: UndoProgress,
    model: type[Model],
    steps: list[UndoStep],
    attached: later_changes.Attached,
) -> None:
    needed = later_changes.dependents(model, [step.record.pk for step in steps], attached)
    for step in steps:
        if step.record.pk in needed:
            progress.keep(step, f"{needed[step.record.pk]} refer to it")
    for chunk in database.chunks(step for step in steps if not step.kept):
        keys = [step.record.pk for step in chunk]
        history.write([history.removal(step.record, progress.actor, step.label) for step in chunk])
        later_changes.remove_attached(model, keys, attached)
        try:
            model._base_manager.filter(pk__in=keys).delete()
        except IntegrityError:
            raise Refusal(
                f"Other records depend on this import's {later_changes.plural(model)}. "
                "Nothing was undone."
            ) from None


def _restore(
    progress: UndoProgress,
    hooks: list[Undoing],
    steps: list[UndoStep],
    recreated: set[tuple[type[Model], str]],
) -> None:
    """Give records their old values, and keep as they are those that can't have them.

    They are verified once all have their old values, which may fit only together.
    """
    before_undo = {step.key: copy.copy(step.record) for step in steps}
    for step in steps:
        try:
            _set_old_values(step, recreated)
            with transaction.atomic():
                step.record.save()
        except Refusal as error:
            progress.keep(step, str(error))
        except IntegrityError:
            progress.keep(step, "another record has taken its old key")
    _keep_unfit(progress, hooks, steps, before_undo)
    changes = (
        history.change(
            step.record,
            history.snapshot(before_undo[step.key]) if step.action == "restore" else None,
            progress.actor,
        )
        for step in steps
        if not step.kept
    )
    history.write([change for change in changes if change])


def _keep_unfit(
    progress: UndoProgress,
    hooks: list[Undoing],
    steps: list[UndoStep],
    before_undo: dict[str, Model],
) -> None:
    """Put back the records whose old values an undoer refuses. That may make others unfit."""
    while unfit := _unfit(hooks, [step for step in steps if not step.kept]):
        for step, cause in unfit:
            progress.keep(step, f"its old values no longer fit: {cause}")
            if step.action == "recreate":
                before_undo[step.key].delete()
            else:
                before_undo[step.key].save()


def _set_old_values(step: UndoStep, recreated: set[tuple[type[Model], str]]) -> None:
    for field in step.record._meta.concrete_fields:
        if field.primary_key or (step.action == "restore" and field.name not in step.before):
            continue
        value = step.before.get(field.name, None if field.null else "")
        if isinstance(field, BinaryField) or value == history.HIDDEN:
            raise Refusal(f"the history doesn't hold its old {field.verbose_name}")
        if (
            (target := field.related_model)
            and value is not None
            and (target, str(value)) not in recreated
            and not target._base_manager.filter(pk=value).exists()
        ):
            raise Refusal(f"the {field.verbose_name} that it had is gone")
        setattr(step.record, field.attname, field.to_python(value))


def _unfit(hooks: list[Undoing], steps: list[UndoStep]) -> list[tuple[UndoStep, Refusal]]:
    refused = []
    for step in steps:
        try:
            for hook in hooks:
                hook.verify(step.record)
        except Refusal as error:
            refused.append((step, error))
    return refused
