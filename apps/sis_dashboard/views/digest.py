"""Where a user asks for the digest mail."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from sis_core.web.forms import posted
from sis_core.web.guards import Request, user_page
from sis_dashboard import digests
from sis_dashboard.models import Digest


class DigestForm(forms.Form):
    frequency = forms.ChoiceField(label="Send it", choices=[("", "Never"), *Digest.Frequency.choices], required=False)


@user_page
def digest(request: Request) -> HttpResponse:
    wish = Digest.objects.filter(user=request.user).first()
    form = DigestForm(posted(request), initial={"frequency": wish.frequency if wish else ""})
    if form.is_valid():
        digests.choose(request.user, form.cleaned_data["frequency"])
        messages.success(request, "Your choice is saved.")
        return redirect("digest")
    frequency = wish.frequency if wish else Digest.Frequency.WEEKLY
    context = {
        "title": "Digest mail",
        "form": form,
        "mail_is_set_up": settings.MAIL_CONFIGURED,
        "news": digests.news_for(request.user, frequency, wish.known if wish else None),
    }
    return render(request, "dashboard/digest.html", context)
