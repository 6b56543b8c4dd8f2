"""How a controller is set up, from Ryu's flags and the [chainpath] section of its configuration file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from oslo_config import cfg

from chainpath.model.errors import InputError
from chainpath.placement.registry import DEFAULT

SECTION = "chainpath"
OPTIONS = [
    cfg.StrOpt("store"),
    cfg.StrOpt("token", secret=True),
    cfg.ListOpt("host_names", default=[]),
    cfg.StrOpt("tls_certificate"),
    cfg.StrOpt("tls_key"),
    cfg.StrOpt("default_algorithm", default=DEFAULT),
    cfg.ListOpt("algorithms", default=[]),
    cfg.IntOpt("seed", default=0, min=0),
]


class Tls(NamedTuple):
    certificate: str
    key: str
    authority: str | None = None  # if given, the other side must show a certificate that it signed


@dataclass(frozen=True)
class Settings:
    rest_host: str
    rest_port: int
    rest_tls: Tls | None
    token: str | None
    host_names: tuple[str, ...]
    openflow_host: str
    openflow_port: int
    openflow_tls: Tls | None
    store: Path | None  # None for the default
    default_algorithm: str
    algorithms: tuple[str, ...]
    seed: int


def default_store() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    return Path(os.environ.get("CHAINPATH_STORE") or Path(state, "chainpath/controller.db"))


def override(config: Any, values: Mapping[str, object]) -> None:
    """Put command-line values above those of the files. None stands for a flag that was not given."""
    config.register_opts(OPTIONS, SECTION)
    for name, value in values.items():
        if value is not None:
            config.set_override(name, value, SECTION)


def from_config(config: Any) -> Settings:
    config.register_opts(OPTIONS, SECTION)
    own = config[SECTION]
    openflow_tls = _tls("ctl_cert and ctl_privkey", config.ctl_cert, config.ctl_privkey, config.ca_certs)
    return Settings(
        rest_host=config.wsapi_host,
        rest_port=config.wsapi_port,
        rest_tls=_tls("tls_certificate and tls_key", own.tls_certificate, own.tls_key),
        token=own.token or os.environ.get("CHAINPATH_TOKEN") or None,
        host_names=tuple(name.lower() for name in own.host_names),
        openflow_host=config.ofp_listen_host,
        openflow_port=(openflow_tls and config.ofp_ssl_listen_port) or config.ofp_tcp_listen_port,
        openflow_tls=openflow_tls,
        store=Path(own.store) if own.store else None,
        default_algorithm=own.default_algorithm,
        algorithms=tuple(own.algorithms),
        seed=own.seed,
    )


def _tls(names: str, certificate: str | None, key: str | None, authority: str | None = None) -> Tls | None:
    if certificate and key:
        return Tls(certificate, key, authority)
    if certificate or key or authority:
        raise InputError(f"TLS needs both {names}")
    return None
