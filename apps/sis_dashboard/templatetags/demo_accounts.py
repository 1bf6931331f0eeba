from typing import TypedDict

from django import template

from sis_dashboard.demo import ACCOUNTS, PASSWORD

register = template.Library()


class DemoAccounts(TypedDict):
    password: str
    purposes: dict[str, str]


@register.simple_tag
def demo_accounts() -> DemoAccounts:
    """Gives the demo's password, and what each of its accounts is for."""
    purposes = {name: purpose for name, (_, purpose) in ACCOUNTS.items()}
    return {"password": PASSWORD, "purposes": purposes}
