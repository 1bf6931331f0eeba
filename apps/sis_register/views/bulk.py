"""Editing the records that are selected in a list."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from sis_core.formatting import counted
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.forms import RecordForm, errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Listing
from sis_register import forms
from sis_register.bulk import MOST_AT_ONCE, edit_many
from sis_register.bulk_form import BulkForm, read_versions
from sis_register.models import Group, Sif, Tag
from sis_register.views import lists


class Kind(NamedTuple):
    form: type[RecordForm]
    listing: Callable[[Request, Facility], Listing]


KINDS: dict[Any, Kind] = {
    Group: Kind(forms.GroupForm, lists.group_listing),
    Tag: Kind(forms.TagForm, lists.tag_listing),
    Sif: Kind(forms.SifForm, lists.sif_listing),
}


@facility_page(read=Role.RESPONSIBLE)
def edit(request: Request, facility: Facility, model: Any) -> HttpResponse:
    """Edits the records with `?id=`, or with `?all=yes` all that the list's search and filters let through."""
    back = reverse(f"{model.page}s", args=[facility.code])
    nouns = (str(model._meta.verbose_name), str(model._meta.verbose_name_plural))
    records = _selected(request, facility, model)
    if not records:
        messages.warning(request, f"Tick the {nouns[1]} to edit first.")
        return redirect(back)
    if len(records) > MOST_AT_ONCE:
        advice = "Narrow the list, or export the table, edit it and import it again."
        messages.warning(request, f"At most {MOST_AT_ONCE:,} {nouns[1]} can be edited at once. {advice}")
        return redirect(back)
    form = BulkForm(posted(request), KINDS[model].form, facility, records)
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            with changing(facility, request.user, data["why"], effective=data["effective"]) as writer:
                changed = edit_many(writer, records, form.values())
            same = f" {len(records) - changed:,} had those values already." if changed < len(records) else ""
            messages.success(request, f"Changed {counted(changed, *nouns)}.{same}")
            for notice in writer.notices:
                messages.warning(request, notice.text)
            return redirect(writer.notices[0].url if writer.notices else back)
    context = {
        "title": f"Edit {counted(len(records), *nouns)}",
        "lead": "What you fill in is given to all of them. The rest stays as it is.",
        "form": form,
        "records": records,
        "back": back,
    }
    return render(request, "register/edit_many.html", context)


def _selected(request: Request, facility: Facility, model: Any) -> list[Any]:
    """Gives the records, and one more than the limit at most. When saving, they are those that the page showed."""
    listing = KINDS[model].listing(request, facility)
    rows: Any = listing.rows
    if request.method == "POST":
        versions = read_versions(request.POST.get("opened", ""))
        records = list(rows.filter(pk__in=list(versions)[: MOST_AT_ONCE + 1]))
        for record in records:
            record.version = versions[record.pk]
        return records
    if "all" in request.GET:
        return list(listing.selected[: MOST_AT_ONCE + 1])
    ids = [int(text) for text in request.GET.getlist("id") if text.isdecimal() and len(text) < 19]
    return list(rows.filter(pk__in=ids))
