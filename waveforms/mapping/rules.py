"""Checking, saving and removing the rules for recorded codes and GCF streams."""

import re
from collections.abc import Callable

from django.db import transaction

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.errors import FieldRefusal, Refusal, quoted
from arraycenter.locks import Lock, acquire_lock
from monitoring.models.dataloggers import CodeRule
from monitoring.status.code_rules import BLANK
from stations import codes
from stations.directory import Directory
from waveforms.mapping import reassignment

NO_NETWORK = ".*.*.*"
PARTS = ("network", "station", "location", "channel")


def clean_pattern(text: str) -> str:
    """Return recorded codes as NET.STA.LOC.CHA in capitals. NET.STA stands for all its channels."""
    parts = ["" if part.strip() == BLANK else part.strip() for part in text.upper().split(".")]
    if len(parts) == 2:
        parts += ["*", "*"]
    if len(parts) != 4 or not all(re.fullmatch(r"[A-Z0-9_+*?-]{0,8}", part) for part in parts):
        raise FieldRefusal(
            "recorded", f"write {quoted(text)} as NET.STA.LOC.CHA, such as XX.A1.01.* or .*.*.*"
        )
    return ".".join(parts)


def verify(rule: CodeRule, directory: Directory) -> None:
    """Put a rule's fields in their stored form, or refuse it."""
    if bool(rule.recorded) == bool(rule.stream or rule.system):
        raise FieldRefusal("recorded", "give either recorded codes or a GCF stream ID")
    if rule.recorded:
        _verify_for_codes(rule)
    else:
        _verify_for_gcf(rule, directory)


def _verify_for_codes(rule: CodeRule) -> None:
    rule.recorded = clean_pattern(rule.recorded)
    if rule.ignored:
        raise FieldRefusal("ignored", "only a GCF stream can be passed over")
    if "." in rule.station:
        network, rule.station = rule.station.split(".", 1)
        if rule.network.upper() not in ("", network.upper()):
            raise FieldRefusal("station", f"this station is not in the network {rule.network}")
        rule.network = network
    _clean(rule, "network", codes.code)
    _clean(rule, "station", codes.code)
    _clean(rule, "location", lambda text: codes.location(text) or BLANK)
    _clean(rule, "channel", _channel_code)
    if not any(getattr(rule, name) for name in PARTS):
        raise FieldRefusal("network", "give the network, station, location or channel to map to")
    _refuse_merging(rule)


def _refuse_merging(rule: CodeRule) -> None:
    """Refuse a rule that would put all stations, or all components, under one code."""
    _, station, _, channel = rule.recorded.split(".")
    if rule.station and station == "*":
        raise FieldRefusal("station", "this would make one station of all: name the recorded one")
    if rule.channel and not rule.channel.endswith("?") and channel.endswith(("*", "?")):
        raise FieldRefusal(
            "channel", "this would make one channel of all components: end it in ?, as in SH?"
        )


def _channel_code(text: str) -> str:
    if text.endswith("?"):
        return codes.code(text[:-1]) + "?"
    return codes.code(text)


def _verify_for_gcf(rule: CodeRule, directory: Directory) -> None:
    rule.stream, rule.system = rule.stream.strip().upper(), rule.system.strip().upper()
    if not re.fullmatch(r"[0-9A-Z*?]{1,7}", rule.stream):
        raise FieldRefusal("stream", f"{quoted(rule.stream)} is not like 6018Z2 or 6018*")
    if not re.fullmatch(r"[0-9A-Z]{0,6}", rule.system):
        raise FieldRefusal("system", "a system ID has up to six letters and digits")
    if not (rule.station or rule.ignored):
        raise FieldRefusal("station", "name the station, or have the stream passed over")
    if rule.network and rule.station and "." not in rule.station:
        rule.station = f"{rule.network}.{rule.station}"
    rule.network = ""
    rule.station = rule.station and directory.station(rule.station).code
    _clean(rule, "location", codes.location)
    _clean(rule, "channel", codes.code)
    if rule.channel and rule.stream.endswith("*"):
        raise FieldRefusal(
            "channel", "this would make one channel of all components: leave it empty"
        )


def _clean(rule: CodeRule, name: str, clean: Callable[[str], str]) -> None:
    if text := getattr(rule, name):
        try:
            setattr(rule, name, clean(text))
        except Refusal as error:
            raise FieldRefusal(name, str(error)) from None


def _acquire_locks() -> None:
    acquire_lock(Lock.CODE_RULES)
    acquire_lock(Lock.GCF_STREAMS)


@transaction.atomic
def save(rule: CodeRule, actor: Actor) -> None:
    _acquire_locks()
    verify(rule, Directory())
    same = CodeRule.objects.filter(recorded=rule.recorded, stream=rule.stream, system=rule.system)
    if same.exclude(pk=rule.pk).exists():
        field = "recorded" if rule.recorded else "stream"
        raise FieldRefusal(field, f"the {rule} has a rule already")
    history.save(rule, actor)
    reassignment.rules_changed()


@transaction.atomic
def remove(rule: CodeRule, actor: Actor) -> None:
    _acquire_locks()
    history.delete(rule, actor)
    reassignment.rules_changed()


def target_of(rule: CodeRule) -> str:
    """Return what a rule for recorded codes makes of them, with * for the parts that it keeps."""
    return ".".join(getattr(rule, name) or "*" for name in PARTS)


@transaction.atomic
def set_rule(recorded: str, target: str, actor: Actor) -> str:
    """Make or replace the rule for these codes, or remove it if there is no target.

    The target is written as `target_of` writes it. Returns a sentence that says what was done.
    """
    _acquire_locks()
    recorded = clean_pattern(recorded)
    rule = CodeRule.objects.filter(recorded=recorded).first() or CodeRule(recorded=recorded)
    if not target:
        if rule.pk is None:
            raise Refusal(f"there is no rule for {recorded} to remove")
        remove(rule, actor)
        return f"The rule for {recorded} is removed."
    before = target_of(rule) if rule.pk else ""
    parts = clean_pattern(target).split(".")
    parts[2] = parts[2] or BLANK
    for name, part in zip(PARTS, parts, strict=True):
        setattr(rule, name, "" if part == "*" else part)
    save(rule, actor)
    sentence = f"From now on, {recorded} is taken for {target_of(rule)}"
    if before and before != target_of(rule):
        return f"{sentence}, and no longer for {before}."
    return f"{sentence}."
