from typing import Any

from sis_assessment.models import Action, Period
from sis_core import access
from sis_core.models import Facility, Role, User
from sis_core.web.forms import NameField, RecordForm
from sis_register.forms import limit_groups
from sis_register.models import Tag


class PeriodForm(RecordForm):
    sections = {
        "": ["group", "start"],
        "Override what it starts from": ["input_rate", "cautious_rate", "override_reason"],
    }

    class Meta(RecordForm.Meta):
        model = Period
        fields = ["group", "start", "input_rate", "cautious_rate", "override_reason"]

    def fit_to(self, facility: Facility) -> None:
        limit_groups(self, facility)
        self.fields["group"].disabled = self.instance.pk is not None
        self.fields["why"].required = True
        self.fields["why"].label = "Reason for the change"


class ActionForm(RecordForm):
    class Meta(RecordForm.Meta):
        model = Action
        fields = ["title", "group", "tag", "owner", "state", "due", "note"]

    def fit_to(self, facility: Facility) -> None:
        limit_groups(self, facility)
        self.fields["tag"] = NameField(Tag, facility, required=False, help_text="Empty: the whole group.")
        owner: Any = self.fields["owner"]
        possible = [*access.members(facility, Role.OPERATOR).values_list("pk", flat=True), self.instance.owner_id]
        owner.queryset = User.objects.filter(pk__in=possible)
