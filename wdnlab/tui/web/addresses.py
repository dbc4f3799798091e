"""Where the server listens, and which addresses and origins it trusts."""

import errno
import os
import socket
from ipaddress import ip_address
from urllib.parse import urlsplit

from wdnlab.model import InputError


def listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        raise InputError(f"--host {host!r} is not an address. Try 127.0.0.1 or 0.0.0.0.") from None
    family, *_, address = min(found, key=lambda each: each[0])  # IPv4, if the name has both
    try:
        return socket.create_server(address[:2], family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from None
        reason = os.strerror(error.errno or 0)
        cure = "Choose another --host or --port."
        raise InputError(f"Cannot listen on {host}, port {port}: {reason}. {cure}") from None


def link(address: str, port: int) -> str:
    """Where the server listens on every address, the link has this computer's name.

    >>> link("::1", 8000)
    'http://[::1]:8000'
    """
    name = socket.gethostname() if ip_address(address).is_unspecified else address
    return f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"


def is_loopback(name: str) -> bool:
    try:
        return ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def names_loopback(host_header: str) -> bool:
    """A site that points its own name at 127.0.0.1 (DNS rebinding) still sends that name.

    >>> names_loopback("[::1]:8000"), names_loopback("localhost.example:8000")
    (True, False)
    """
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False


def is_same_origin(origin_header: str, host_header: str) -> bool:
    """Whether the page that asks is one of ours. Behind a proxy, it may have come by HTTPS."""
    return origin_header.lower() in (
        f"{kind}://{host_header.lower()}" for kind in ("http", "https")
    )
