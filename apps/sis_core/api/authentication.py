from rest_framework import authentication, exceptions

from sis_core.models import ApiToken, User
from sis_core.services.accounts import token_digest


class TokenAuthentication(authentication.TokenAuthentication):
    """Finds the user of `Authorization: Token ...` by the token's digest."""

    def authenticate_credentials(self, key: str) -> tuple[User, ApiToken]:
        tokens = ApiToken.objects.select_related("user").filter(user__is_active=True)
        token = tokens.filter(digest=token_digest(key)).first()
        if token is None:
            raise exceptions.AuthenticationFailed("This token is not valid.")
        return token.user, token
