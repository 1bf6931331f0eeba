"""The create, edit and delete pages that most records share."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.text import capfirst

from sis_core.models import Facility, Record
from sis_core.services.writing import Writer, changing
from sis_core.web.forms import RecordForm, errors_into, posted
from sis_core.web.guards import Request

R = TypeVar("R", bound=Record)
Save = Callable[[Writer, Any, dict[str, object], int | None], Record]


class ReasonForm(forms.Form):
    opened_version = forms.IntegerField(widget=forms.HiddenInput)
    why = forms.CharField(label="Reason", max_length=2000, help_text="Kept in the history.")


def record_or_404(model: type[R], facility: Facility, pk: int, *related: str) -> R:
    rows = model._default_manager.filter(facility=facility).select_related("created_in", *related)
    record = get_object_or_404(rows, pk=pk)
    record.facility = facility
    return record


def next_url(request: Request, default: str) -> str:
    """Gives the address that `?next=` asks to go back to if that is a page of ours, and else the default."""
    url = request.GET.get("next", "")
    return url if url.startswith("/") and url_has_allowed_host_and_scheme(url, None) else default


def save_plainly(writer: Writer, record: R, values: Mapping[str, object], version: int | None) -> R:
    """Creates or updates a record that needs no checks beyond the writer's. A new record has no id."""
    if record.pk is None:
        return writer.create(type(record)(**values))
    return writer.update(record, values, version=version)


def edit_record(
    request: Request,
    facility: Facility,
    form_class: type[RecordForm],
    pk: int | None,
    *,
    back: str,
    save: Save = save_plainly,
    initial: Mapping[str, object] | None = None,
    template: str = "core/edit.html",
    **context: Any,
) -> HttpResponse:
    """Answers the page that edits a record, or without `pk` creates one.

    A new record's fields can be preset in the address.
    """
    model = form_class._meta.model
    assert model is not None
    noun = model._meta.verbose_name
    record = record_or_404(model, facility, pk) if pk is not None else None
    title = f"Edit {noun} {record}" if record else f"New {noun}"
    preset = {} if record else {**(initial or {}), **request.GET.dict()}
    form = form_class(posted(request), instance=record, facility=facility, initial=preset)
    if form.is_valid():
        with errors_into(form):
            reason = form.cleaned_data["why"] or "Entered by hand"
            with changing(facility, request.user, reason, effective=form.cleaned_data.get("effective")) as writer:
                saved = save(writer, form.instance, form.values(), form.cleaned_data["opened_version"])
            messages.success(request, f"{capfirst(noun)} {saved} is saved.")
            for notice in writer.notices:
                messages.warning(request, notice.text)
            if writer.notices:  # the record's own page reloads when it is assessed, and would lose the message
                return redirect(writer.notices[0].url)
            if "another" in request.POST:
                return redirect(request.path)
            return redirect(next_url(request, saved.get_absolute_url()))
    context |= {"title": title, "form": form, "record": record, "back": next_url(request, back)}
    return render(request, template, context)


def delete_record(
    request: Request,
    facility: Facility,
    record: Record,
    *,
    back: str,
    delete: Callable[..., object] = Writer.delete,
    title: str = "",
    lead: str = "It will no longer count. The history keeps what it held, and who deleted it and why.",
    submit: str = "Delete",
) -> HttpResponse:
    """Answers the page that asks for a reason and then deletes the record."""
    form = ReasonForm(posted(request), initial={"opened_version": record.version})
    if form.is_valid():
        with errors_into(form):
            with changing(facility, request.user, form.cleaned_data["why"]) as writer:
                delete(writer, record, version=form.cleaned_data["opened_version"])
            messages.success(request, f"{writer.change_set.summary}.")
            return redirect(back)
    title = title or f"Delete {record._meta.verbose_name} {record}"
    context = {"title": title, "lead": lead, "form": form, "back": back, "submit": submit}
    return render(request, "core/form.html", context)
