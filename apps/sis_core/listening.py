"""Taking a port for the built-in server."""

import socket
from contextlib import ExitStack


def bound_sockets(host: str, port: int) -> list[socket.socket]:
    """Gives a socket for each of the host's addresses, and raises if another program has the port.

    Left to itself waitress sets SO_REUSEADDR, with which Windows lets two servers share a port.
    """
    name = None if host == "*" else host.strip("[]")
    addresses = socket.getaddrinfo(name, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    sockets = []
    with ExitStack() as on_failure:
        for family, kind, protocol, _, address in dict.fromkeys(addresses):
            each = on_failure.enter_context(socket.socket(family, kind, protocol))
            each.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
            if family == socket.AF_INET6:
                each.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
            each.bind(address)
            sockets.append(each)
        on_failure.pop_all()
    return sockets
