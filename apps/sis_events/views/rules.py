"""The rules behind the suggested classes."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from sis_core.models import Facility, Role, natural_key
from sis_core.services.writing import changing
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_events.services.reviewing import set_rule
from sis_events.suggestions import Rules
from sis_events.vocabulary import FAILURE_MODES, Effect


class RuleForm(forms.Form):
    equipment_type = forms.ChoiceField(required=False)
    failure_mode = forms.CharField(max_length=100, widget=forms.TextInput({"list": "modes"}), help_text="Its code.")
    effect = forms.ChoiceField(choices=Effect)
    why = forms.CharField(label="Reason", max_length=2000)


@facility_page(write=Role.RESPONSIBLE)
def rule_page(request: Request, facility: Facility) -> HttpResponse:
    rules = Rules(facility)
    types = sorted({natural_key(name): name for name in rules.types.values()}.values(), key=natural_key)
    form = RuleForm(posted(request))
    form.fields["equipment_type"] = forms.ChoiceField(
        choices=[(name, name or "(no type)") for name in types], required=False
    )
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            with changing(facility, request.user, data["why"]) as writer:
                set_rule(writer, data["equipment_type"], data["failure_mode"], data["effect"])
            messages.success(request, "The rule is saved. Earlier reviews stay as they are.")
            return redirect(request.path)
    shown = [effect for effect in Effect if effect != Effect.UNKNOWN]
    rows = [(name, [_modes_with(effect, rules.effects(name)) for effect in shown]) for name in types]
    title = "Rules for suggested classes"
    context = {"title": title, "form": form, "effects": shown, "rows": rows, "modes": FAILURE_MODES}
    return render(request, "events/rules.html", context)


def _modes_with(wanted: Effect, effects: dict[str, Effect]) -> list[str]:
    return sorted(mode for mode, effect in effects.items() if effect == wanted)
