"""What a company puts around sisfollow: PgBouncer, nginx and TLS with its own authority, on free loopback ports."""

import socket

from tests.support.services import Redis, Service, free_port, program


class Listener(Service):
    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class PgBouncer(Listener):
    """Lends a session for one transaction, and then wipes it, so that whatever relies on a session fails at once."""

    def __init__(self, postgres):
        self.postgres, self.account = postgres, postgres.account

    def set_up(self):
        self.folder.chmod(0o755)
        (self.folder / "users").write_text(f'"sisfollow" "{self.postgres.password}"\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 2\n"
            "server_reset_query_always = 1\n"
        )

    def command(self):
        return [program("pgbouncer", "/usr/sbin"), "pgbouncer.ini"]

    def before(self, url):
        return url.replace(f":{self.postgres.port}/", f":{self.port}/")


class Nginx(Listener):
    """Ends TLS for a server on `behind`, with the lines that the manual gives."""

    def __init__(self, certificate, location):
        self.certificate, self.location, self.behind = certificate, location, free_port()

    def set_up(self):
        folders = "".join(f"{kind}_temp_path .;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (self.folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}"
            f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{self.port} ssl;"
            f"ssl_certificate {self.certificate}; ssl_certificate_key {self.certificate};"
            f"{self.location.replace(':8000', f':{self.behind}')} }} }}"
        )

    def command(self):
        return [program("nginx", "/usr/sbin"), "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]


class TlsRedis(Listener, Redis):
    def __init__(self, certificate, password):
        self.certificate, self.password = certificate, password

    def command(self):
        tls = ["--port", "0", "--tls-port", str(self.port), "--tls-auth-clients", "no"]
        files = ["--tls-cert-file", self.certificate, "--tls-key-file", self.certificate]
        return [*super().command(), *tls, *files, "--requirepass", self.password]
