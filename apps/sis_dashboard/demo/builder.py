from django.db import transaction

from sis_core.dates import today
from sis_core.models import Role, User
from sis_core.services import accounts
from sis_core.services.facilities import create_facility
from sis_core.services.writing import changing
from sis_dashboard.demo.catalogue import SITES
from sis_dashboard.demo.decisions import decide
from sis_dashboard.demo.simulated import Simulated
from sis_dashboard.demo.stories import STORIES
from sis_dashboard.demo.studies import add_studies

PASSWORD = "sisfollow-demo"
ACCOUNTS = {
    "manager": (Role.VIEWER, "Are the barriers in place?"),
    "operator": (Role.OPERATOR, "What do I have to review?"),
    "responsible": (Role.RESPONSIBLE, "Can this interval change?"),
    "engineer": (Role.RESPONSIBLE, "A second SIS responsible, since nobody signs their own proposal"),
    "admin": (Role.ADMIN, "Users and facilities"),
}
REASON = "Made-up demo data"


@transaction.atomic
def build_demo() -> None:
    """Fills an empty database with the made-up facilities. Their history ends today."""
    users = {name: _account(name, role) for name, (role, _) in ACCOUNTS.items()}
    for site in SITES:
        facility = create_facility(
            None,
            site.code,
            REASON,
            name=site.name,
            description=site.description,
            all_tags_tested=site.all_tags_tested,
            made_up=True,
        )
        with changing(facility, None, REASON) as writer:
            simulated = Simulated(writer, site, today(), users["responsible"])
            for story in STORIES[site.code]:
                story(simulated)
            simulated.save_events()
            add_studies(writer)
    decide(users)


def _account(name: str, role: Role) -> User:
    user = accounts.add_user(None, name, PASSWORD)
    accounts.set_role(None, user, None, role, REASON)
    return user
