"""Where to draw each node: on its coordinates, with its group, or as its links suggest."""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg

from chainpath.model.network import Network
from chainpath.networks.stress import Lengths, Pairs, Points, adjacency, embed, separate

SPACING = 50.0  # nodes are about this far apart, or further

_LINK = 1.6  # in spacings, as are all lengths below
_GROUP_MARGIN = 2.2
_MAX_RING = 12
_SCREEN_ASPECT = 1.7
_TURNS = np.exp(2j * np.pi * np.arange(24) / 24)


def positions(network: Network) -> dict[str, tuple[float, float]]:
    """Each node's x and y, with y growing downward. The same network always gets the same positions.

    Coordinates are used if at least half of the nodes have them, and otherwise groups if there are any.
    """
    nodes = network.nodes
    index = {node.id: at for at, node in enumerate(nodes)}
    pairs = np.array([[index[end] for end in link.between] for link in network.links], dtype=np.intp).reshape(-1, 2)
    places = np.array([[node.longitude, node.latitude] for node in nodes], dtype=float)
    known = ~np.isnan(places).any(axis=1)
    if 2 * known.sum() >= len(nodes) and len(np.unique(places[known], axis=0)) > 1:
        points = _on_map(places, known, pairs)
    elif any(node.group for node in nodes):
        points = _in_groups(network, pairs)
    else:
        points = _level(_free(len(nodes), pairs))
    points = (points - complex(points.real.min(), points.imag.min())) * SPACING
    return {node.id: (round(at.real, 1), round(at.imag, 1)) for node, at in zip(nodes, points.tolist(), strict=True)}


def _free(count: int, pairs: Pairs, lengths: Lengths | None = None, *, share: float = 1.0) -> Points:
    points = embed(count, pairs, lengths, share=share) * _LINK
    # In a dense graph everything is a few hops apart, which leaves too little room.
    room = 0.6 * np.sqrt(count) / max(np.sqrt(np.mean(np.abs(points - points.mean()) ** 2)), 1e-9)
    return separate(points * max(1.0, room), np.ones(count))


def _level(points: Points) -> Points:
    """Turn the long axis horizontal, as screens are, with the first node at the left and the second above."""
    points = points - points.mean()
    points = points * np.exp(-0.5j * np.angle((points**2).sum()))
    if points[0].real > 0:
        points = -points
    return points.conj() if points[:2].imag.sum() > 0 else points


def _on_map(places: np.ndarray, known: np.ndarray, pairs: Pairs) -> Points:
    x, y = places[known].T
    if np.abs(x).max() <= 180 and np.abs(y).max() <= 90:  # degrees; some files hold drawing coordinates instead
        if np.ptp(x % 360) < min(np.ptp(x), 180):  # the network lies across the date line
            x = x % 360
        x = x * np.cos(np.radians(np.median(y)))
    located = (x - 1j * y) / max(np.abs(x).max(), np.abs(y).max())
    located -= located.mean()
    points = np.zeros(len(known), dtype=complex)
    points[known] = located * 1.5 * np.sqrt(len(known)) / max(np.abs(located).mean() * 1.4, 1e-12)
    if not known.all():
        # A node without coordinates goes to the mean of its neighbours; a slight pull settles those with none.
        links = adjacency(len(known), pairs)
        laplacian = (diags_array(links.sum(axis=1) + 1e-6) - links).tocsr()[~known][:, ~known]
        points[~known] = cg(laplacian.astype(complex), links[~known] @ points, maxiter=500)[0]
    return separate(points, np.ones(len(points)))


def _in_groups(network: Network, pairs: Pairs) -> Points:
    """Lay out each group, then the graph of groups, and turn each group toward its neighbours."""
    numbers: dict[object, int] = {}
    group_of = np.array([numbers.setdefault(node.group or at, len(numbers)) for at, node in enumerate(network.nodes)])
    members = [np.flatnonzero(group_of == group) for group in range(len(numbers))]
    crosses = group_of[pairs[:, 0]] != group_of[pairs[:, 1]]
    inner, outer = pairs[~crosses], np.concatenate([pairs[crosses], pairs[crosses][:, ::-1]])
    inner_groups, outer_groups = group_of[inner[:, 0]], group_of[outer[:, 0]]
    offsets = np.zeros(len(group_of), dtype=complex)
    for group, nodes in enumerate(members):
        offsets[nodes] = _one_group(
            len(nodes), np.searchsorted(nodes, inner[inner_groups == group]), len(nodes) / len(offsets)
        )
    widths = np.array([2 * np.abs(offsets[nodes]).max() + _GROUP_MARGIN for nodes in members])
    delays_ms = np.array([link.delay_ms for link in network.links])[crosses]
    centres = _level(_free(len(members), group_of[pairs[crosses]], _lengths(delays_ms))) * widths.mean() / _LINK
    centres = separate(_to_screen_shape(centres), widths)[group_of]
    for _ in range(2):
        for group, nodes in enumerate(members):
            here, there = outer[outer_groups == group].T
            offsets[nodes] = _turned(offsets[nodes], offsets[here], centres[there] + offsets[there] - centres[here])
    return centres + offsets


def _to_screen_shape(points: Points) -> Points:
    """Stretch toward a screen's proportions, keeping the area."""
    stretch = np.clip(np.sqrt(_SCREEN_ASPECT * np.ptp(points.imag) / max(np.ptp(points.real), 1e-9)), 0.6, 1.4)
    return stretch * points.real + 1j * points.imag / stretch


def _lengths(delays_ms: Lengths) -> Lengths:
    """Slow links between groups are drawn longer, within limits, so that distant regions stand apart."""
    return np.clip(np.sqrt((delays_ms + 1) / (delays_ms.min(initial=np.inf) + 1)), 1, 3)


def _one_group(count: int, pairs: Pairs, share: float) -> Points:
    """A small group is a ring, in the file's order unless another makes its links shorter."""
    if count == 1:
        return np.zeros(1, dtype=complex)
    if count > _MAX_RING:
        points = _free(count, pairs, share=share)
        return points - points.mean()
    ring = np.exp(2j * np.pi * np.arange(count) / count) * 0.55 / np.sin(np.pi / count)
    if count > 3 and np.isin((pairs[:, 0] - pairs[:, 1]) % count, (1, count - 1)).sum() < count:
        reordered = ring[np.angle(embed(count, pairs, share=share)).argsort().argsort()]
        return min(ring, reordered, key=lambda points: np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]).sum())
    return ring


def _turned(offsets: Points, gateways: Points, targets: Points) -> Points:
    """The group, turned and perhaps mirrored so that its gateways are nearest to their targets."""
    lengths = [np.abs(_TURNS[:, None] * side - targets).sum(axis=1) for side in (gateways, gateways.conj())]
    mirrored, turn = divmod(int(np.argmin(np.round(lengths, 6))), len(_TURNS))
    return (offsets.conj() if mirrored else offsets) * _TURNS[turn]
