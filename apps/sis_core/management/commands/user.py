import getpass
import os
import sys
from argparse import ArgumentParser
from typing import Any

from django.db import transaction

from sis_core import access, selectors
from sis_core.commands import DataCommand
from sis_core.errors import Refusal
from sis_core.models import Role, User
from sis_core.services import accounts

OTHER_ACTIONS = {
    "unlock": "end a lockout after wrong passwords",
    "deactivate": "end the user's access and revoke the tokens",
    "activate": "let a deactivated user in again",
}


class Command(DataCommand):
    help = "Add a user, give a role, set a password, make an API token, unlock or deactivate."

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        add = actions.add_parser("add", help="add a user, or give an existing one a role")
        add.add_argument("--role", required=True, choices=Role.values)
        add.add_argument("--facility", metavar="CODE", help="default: all facilities")
        add.add_argument("--email", default="")
        password = actions.add_parser("password", help="set a new password")
        token = actions.add_parser("token", help="print a new API token")
        token.add_argument("--label", default="", help="what the token is for")
        others = [actions.add_parser(name, help=purpose) for name, purpose in OTHER_ACTIONS.items()]
        for action in (add, password, token, *others):
            action.add_argument("name")
        actions.add_parser("list", help="show the users and their roles")

    def handle(self, *args: Any, action: str, name: str = "", **options: Any) -> None:
        user = User.objects.filter(username__iexact=name).first()
        if action == "list":
            self.show_all()
        elif action == "add":
            self.add(user, name, Role(options["role"]), options["facility"], options["email"])
        elif user is None:
            raise Refusal(f"There is no user {name!r}. `sisfollow user add` makes one.")
        elif action == "password":
            accounts.set_password(None, user, _password())
            self.stdout.write(f"{user.username} has a new password.")
        elif action == "token":
            self.stdout.write(accounts.issue_token(None, user, options["label"]))
        elif action == "unlock":
            accounts.unlock(None, user)
            self.stdout.write(f"{user.username} is not locked out.")
        else:
            accounts.set_active(None, user, action == "activate")
            self.stdout.write(f"{user.username} is {action}d.")

    def show_all(self) -> None:
        for row in selectors.user_rows():
            self.stdout.write(f"{row['username']}\t{row['state']}\t{row['roles']}")

    def add(self, user: User | None, name: str, role: Role, code: str | None, email: str) -> None:
        facility = access.facility_by_code(code) if code is not None else None
        if user:
            self.note(f"{user.username} exists already and keeps the password.")
            if not user.is_active:
                self.note("The account is deactivated: `sisfollow user activate` opens it.")
        password = "" if user else _password()
        with transaction.atomic():
            user = user or accounts.add_user(None, name, password, email=email)
            accounts.set_role(None, user, facility, role)
        self.stdout.write(f"{user.username} has the role {role.value} in {code or 'all facilities'}.")


def _password() -> str:
    if password := os.environ.get("SISFOLLOW_PASSWORD"):
        return password
    if not sys.stdin.isatty():
        raise Refusal("There is no terminal to ask for the password on. Set SISFOLLOW_PASSWORD.")
    password = getpass.getpass("Password: ")
    if getpass.getpass("The same again: ") != password:
        raise Refusal("The two passwords differ.")
    return password
