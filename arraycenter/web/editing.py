"""The one way to add, edit and remove a simple record, in a page and in the API."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from rest_framework import viewsets

from arraycenter import history
from arraycenter.accounts.roles import Actor
from arraycenter.web.forms import refusals_on
from arraycenter.web.permissions import actor_of

Action = Callable[[Any, Actor], object]


@dataclass(frozen=True)
class Editor:
    """The page that adds, edits or removes one kind of record.

    `save` and `remove` may refuse. `route` names the list that the page returns to.
    """

    noun: str
    form: type[forms.ModelForm[Any]]
    route: str
    save: Action
    remove: Action = history.delete
    template: str = "edit.html"

    def bind(self, request: HttpRequest, pk: int | None) -> forms.ModelForm[Any]:
        model: Any = self.form._meta.model
        record = get_object_or_404(model, pk=pk) if pk else model()
        return self.form(
            request.POST or None, instance=record, initial={} if pk else request.GET.dict()
        )

    def respond(self, request: HttpRequest, pk: int | None) -> HttpResponse:
        form = self.bind(request, pk)
        removing = bool(pk) and "remove" in request.POST
        if removing or form.is_valid():
            with refusals_on(form):
                (self.remove if removing else self.save)(form.instance, actor_of(request))
                messages.success(
                    request, f"The {self.noun} is {'removed' if removing else 'saved'}."
                )
                return redirect(self.route)
        return self.show(request, form)

    def show(
        self, request: HttpRequest, form: forms.ModelForm[Any], **context: Any
    ) -> HttpResponse:
        title = f"Edit the {self.noun}" if form.instance.pk else f"Add a {self.noun}"
        return render(
            request, self.template, {"form": form, "title": title, "route": self.route, **context}
        )


class EditorApi(viewsets.ModelViewSet[Any]):
    editor: Editor

    def perform_create(self, serializer: Any) -> None:
        serializer.instance = serializer.changed(serializer.validated_data)
        self.editor.save(serializer.instance, actor_of(self.request))

    def perform_update(self, serializer: Any) -> None:
        self.perform_create(serializer)

    def perform_destroy(self, instance: Any) -> None:
        self.editor.remove(instance, actor_of(self.request))
