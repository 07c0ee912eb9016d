"""This machine's addresses on its networks. The system lists them, so nothing is sent."""

from collections.abc import Iterable
from ipaddress import ip_address, ip_network
from pathlib import Path

_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vbox", "podman", "lxd", "tun", "utun", "wg")
_CONTAINER_MARKS = ("/.dockerenv", "/run/.containerenv")
# Docker's and Podman's own networks, which lie behind the ports that they publish.
_CONTAINER_NETWORKS = (ip_network("172.16.0.0/12"), ip_network("10.88.0.0/15"))


def addresses(version: int) -> list[str]:
    """Return the addresses of this IP version that another device may reach, likeliest first."""
    import ifaddr

    try:
        adapters = list(ifaddr.get_adapters())
    except OSError:
        return []
    listed = [
        (adapter.nice_name, own.ip if isinstance(own.ip, str) else own.ip[0])
        for adapter in adapters
        for own in adapter.ips
    ]
    return reachable(listed, version, any(Path(mark).exists() for mark in _CONTAINER_MARKS))


def reachable(listed: Iterable[tuple[str, str]], version: int, in_container: bool) -> list[str]:
    """Return the reachable addresses among `listed`, which pairs interfaces with addresses."""
    found = []
    for _, text in sorted(listed, key=lambda pair: _is_virtual(pair[0])):
        ip = ip_address(text)
        hidden = in_container and any(ip in network for network in _CONTAINER_NETWORKS)
        if ip.version == version and not (ip.is_loopback or ip.is_link_local or hidden):
            found.append(text)
    return list(dict.fromkeys(found))


def _is_virtual(name: str) -> bool:
    return name.lower().startswith(_VIRTUAL) or "virtual" in name.lower()
