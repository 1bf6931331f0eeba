from typing import Any

from django import template

from sis_dashboard.demo import ACCOUNTS, PASSWORD

register = template.Library()


@register.simple_tag
def demo_accounts() -> dict[str, Any]:
    return {"password": PASSWORD, "purposes": {name: purpose for name, (_, purpose) in ACCOUNTS.items()}}
