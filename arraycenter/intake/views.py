"""The pages that upload, preview, list and undo imports."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from arraycenter import history, hooks
from arraycenter.errors import FieldRefusal, Refusal
from arraycenter.intake import listing, option_hints, staging
from arraycenter.intake.api import kind_named
from arraycenter.intake.forms import MappingForm, UploadForm
from arraycenter.intake.kinds import Kind
from arraycenter.intake.listing import SHOWN_PROBLEMS
from arraycenter.intake.options import Options
from arraycenter.intake.pipeline import ImportResult, ingest
from arraycenter.intake.undo import playback
from arraycenter.models import ColumnMapping, Import
from arraycenter.output.spreadsheets import CSV_TYPE
from arraycenter.web.forms import refusals_on
from arraycenter.web.listing import download
from arraycenter.web.permissions import actor_of, requires


@requires("read")
def imports(request: HttpRequest) -> HttpResponse:
    kinds = hooks.file_kinds.load_all().values()
    return listing.IMPORTS.respond(request, Import.everything.all(), kinds=kinds)


@requires("operate")
def upload(request: HttpRequest, kind: str) -> HttpResponse:
    chosen = kind_named(kind)
    form = UploadForm(chosen)
    if request.method == "POST":
        form = UploadForm(chosen, request.POST.copy(), request.FILES)
    context: dict[str, Any] = {"kind": chosen, "form": form, "limit": settings.MAX_FILE_BYTES}
    if form.is_valid():
        with refusals_on(form):
            content, options = _content(form), form.options()
            outcome = ingest(chosen, form.data["name"], content, actor_of(request), options)
            if outcome.source and outcome.stored:
                messages.success(request, f"{outcome.name}: {outcome.summary}")
                return redirect(outcome.source)
            context |= _preview(chosen, form, options, outcome)
    return render(request, "intake/upload.html", context)


def _preview(
    kind: Kind, form: UploadForm, options: Options, outcome: ImportResult
) -> dict[str, Any]:
    shown_messages = [
        *outcome.warnings,
        *(problem.cause for problem in outcome.problems[:SHOWN_PROBLEMS]),
    ]
    columns = MappingForm.for_layout(kind, outcome.layout)
    return {
        "outcome": outcome,
        "sample": listing.sample(outcome.first_rows),
        "problems": listing.problems(outcome.as_json()["errors"]),
        "warnings": map(option_hints.page_wording, outcome.warnings),
        "asking": UploadForm.asking(kind, form.data, option_hints.options_of(shown_messages)),
        "columns": columns,
        "chosen": columns if options.mapping is not None else None,
    }


def _content(form: UploadForm) -> bytes:
    """Return the file just sent, and hold it for the next step, or else the held one."""
    sent = form.cleaned_data["file"]
    if not sent and not form.cleaned_data["ticket"]:
        raise FieldRefusal("file", "Choose a file.")
    if not sent:
        return staging.get(form.cleaned_data["ticket"])
    content: bytes = sent.read(settings.MAX_FILE_BYTES + 1)
    form.data.update({"ticket": staging.put(content), "name": sent.name})  # type: ignore[attr-defined]
    return content


@requires("read")
def template(request: HttpRequest, kind: str) -> HttpResponse:
    chosen = kind_named(kind)
    return download(chosen.template().encode(), CSV_TYPE, f"{chosen.name}.csv")


@requires("read")
def detail(request: HttpRequest, pk: int) -> HttpResponse:
    item = get_object_or_404(Import.everything, pk=pk)
    errors = item.outcome.get("errors", [])
    problems = listing.problems(
        [row | {"cause": _page_wording(item, row["cause"])} for row in errors]
    )
    kept = listing.obstacles(item.undo_outcome or {})
    warnings = [_page_wording(item, warning) for warning in item.outcome.get("warnings", [])]
    context = {"item": item, "problems": problems, "kept": kept, "warnings": warnings}
    return render(request, "intake/import.html", context)


def _page_wording(item: Import, message: str) -> str:
    """Return one of an import's stored messages with fields in place of the command's flags."""
    wordings: dict[str, str] | None = item.outcome.get("page_wordings")
    if wordings is None:  # Release 0.2.0 stored none.
        return option_hints.for_page(message)
    return wordings.get(message, message)


@requires("operate")
def undo(request: HttpRequest, pk: int) -> HttpResponse:
    item = get_object_or_404(Import.everything, pk=pk)
    step, actor = request.POST.get("step"), actor_of(request)
    context: dict[str, Any] = {"item": item}
    try:
        if step in ("undo", "partly"):
            progress = playback.undo(item, actor, partly=step == "partly")
            if not progress.refused:
                messages.success(request, f"{item.name} is undone. {progress.summary}")
                return redirect(item)
        progress = playback.undo(item, actor, dry_run=True, partly=True)
    except Refusal as error:
        context["cause"] = str(error)
    else:
        context |= {"work": progress, "effects": listing.effects(progress)}
        context["kept"] = listing.obstacles(progress.as_json())
    return render(request, "intake/undo.html", context)


@requires("read")
def mappings(request: HttpRequest) -> HttpResponse:
    return listing.mappings_for(actor_of(request)).respond(request, ColumnMapping.objects.all())


@requires("operate")
@require_POST
def forget_mapping(request: HttpRequest, pk: int) -> HttpResponse:
    history.delete(get_object_or_404(ColumnMapping, pk=pk), actor_of(request))
    messages.success(request, "The mapping is forgotten. Records that it brought in are unchanged.")
    return redirect("mappings")


@requires("operate")
def original(request: HttpRequest, pk: int) -> HttpResponseBase:
    item = get_object_or_404(Import.everything, pk=pk)
    if not item.path.exists():
        raise Http404("The original is not in this host's data folder.")
    return FileResponse(
        item.path.open("rb"),
        as_attachment=True,
        filename=item.name,
        content_type="application/octet-stream",
    )
