"""Who may use the API: a token off loopback, and never another site's web page."""

import hmac
from collections.abc import Collection
from ipaddress import ip_address
from urllib.parse import urlsplit

import falcon

from chainpath.control.addresses import is_loopback
from chainpath.model.errors import InputError


class Access:
    """Falcon middleware."""

    def __init__(self, listen_host: str, token: str | None, host_names: Collection[str] = ()) -> None:
        self._local = is_loopback(listen_host)
        if not self._local and not token:
            raise InputError(f"serving on {listen_host} needs a token: set CHAINPATH_TOKEN, or token in [chainpath]")
        self._token = token
        self._host_names = {listen_host.lower(), *host_names}

    def process_request(self, request: falcon.Request, response: falcon.Response) -> None:
        host, origin = request.get_header("Host", default=""), request.get_header("Origin")
        if not self._is_ours(host):
            raise falcon.HTTPForbidden(description=f"this controller is not {host!r}; see host_names in [chainpath]")
        if origin is not None and origin.lower() not in (f"http://{host.lower()}", f"https://{host.lower()}"):
            raise falcon.HTTPForbidden(description=f"a page from {origin!r} may not use this API")
        # The dashboard's own files are public, so that it can ask for the token.
        if self._token and request.path != "/" and not request.path.startswith("/static/"):
            scheme, _, token = request.get_header("Authorization", default="").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(token.encode("latin-1"), self._token.encode()):
                raise falcon.HTTPUnauthorized(description="this controller needs its token", challenges=["Bearer"])

    def _is_ours(self, host: str) -> bool:
        """A page can point a name of its own at this machine, but it cannot do that with an address."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._host_names or is_loopback(name) or (not self._local and bool(ip_address(name)))
        except ValueError:
            return False
