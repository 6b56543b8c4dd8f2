"""The geometry behind layouts: stress majorisation, and pushing apart what overlaps. One unit is one link."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

# A point is a complex number, so that turning and mirroring are plain arithmetic.
Points = NDArray[np.complex128]
Pairs = NDArray[np.intp]
Lengths = NDArray[np.float64]

_MAX_TERMS = 300_000  # beyond this, distances are kept to a sample of pivots, which bounds the time
_MIN_PIVOTS = 20
_ROUNDS = 150
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def adjacency(count: int, pairs: Pairs, lengths: Lengths | None = None) -> csr_array:
    """The symmetric matrix of these pairs' lengths, 1 unless given. Of parallel pairs the first counts."""
    unique, first = np.unique(np.sort(pairs), axis=0, return_index=True)
    upper = coo_array((np.ones(len(first)) if lengths is None else lengths[first], unique.T), shape=(count, count))
    return (upper + upper.T).tocsr()


def sunflower(count: int) -> Points:
    """Distinct points, evenly spread over the unit disc."""
    rank = np.arange(count)
    return np.sqrt((rank + 0.5) / count) * np.exp(1j * _GOLDEN_ANGLE * rank)


def embed(count: int, pairs: Pairs, lengths: Lengths | None = None, *, share: float = 1.0) -> Points:
    """Points whose distances follow the shortest paths (Gansner, Koren and North's stress majorisation).

    A part of a network gets its `share` of the effort.
    """
    if count < 3 or not len(pairs):
        return sunflower(count) * np.sqrt(count / np.pi)
    links = adjacency(count, pairs, lengths)
    sample = min(count, max(_MIN_PIVOTS, int(share * _MAX_TERMS / count)))
    pivots = np.unique(np.linspace(0, count - 1, sample).astype(int))
    distances = shortest_path(links, indices=pivots).T
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    points = _classical_scaling(distances) + 0.1 * sunflower(count)  # the offset parts nodes that the pivots cannot
    points *= distances.mean() / np.abs(points[:, None] - points[pivots]).mean()
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    terms = links.tocoo()
    rows, columns = terms.coords
    # The pivots miss most neighbours, so every link has a term of its own.
    total = weights.sum(axis=1) + np.bincount(rows, minlength=count)
    for _ in range(_ROUNDS if count / share < 2000 else int(_ROUNDS * max(share, 0.25))):
        wanted = (weights * (points[pivots] + distances * _unit(points[:, None] - points[pivots]))).sum(axis=1)
        np.add.at(wanted, rows, points[columns] + terms.data * _unit(points[rows] - points[columns]))
        points = 0.2 * points + 0.8 * wanted / total
    return points - points.mean()


def separate(points: Points, gaps: Lengths) -> Points:
    """Push points apart until each two are about the mean of their gaps away from each other."""
    if len(points) < 2:
        return points
    points = _unpile(points, float(gaps.min()))
    for _ in range(_ROUNDS):
        plane = np.column_stack([points.real, points.imag])
        near = KDTree(plane).query(plane, k=min(8, len(points)))[1][:, 1:]
        apart = points[:, None] - points[near]
        overlap = np.maximum((gaps[:, None] + gaps[near]) / 2 - np.abs(apart), 0)
        if overlap.max() < 0.02 * gaps.min():
            break
        points = points + 0.5 * (overlap * _unit(apart)).sum(axis=1)
    return points


def _unpile(points: Points, gap: float) -> Points:
    """Spread out the points that share a spot, since they have no direction to be pushed in."""
    _, spots, sizes = np.unique(np.round(points / gap), return_inverse=True, return_counts=True)
    points = points + 1e-3 * gap * sunflower(len(points))
    for spot in np.flatnonzero(sizes > 4):
        points[spots == spot] += sunflower(sizes[spot]) * 0.6 * gap * np.sqrt(sizes[spot])
    return points


def _classical_scaling(distances: Lengths) -> Points:
    """Brandes and Pich's pivot MDS, as a start that is free of large folds."""
    centred = distances**2 - (distances**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred.T @ centred)
    x, y = (centred @ vectors[:, -2:] / np.maximum(values[-2:], 1e-9) ** 0.25).T
    return y + 1j * x


def _unit(vectors: Points) -> Points:
    return vectors / np.maximum(np.abs(vectors), 1e-12)
