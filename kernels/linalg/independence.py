"""How far a set of vectors is from being dependent."""

from ..backend import Array, ops, xp
from ..backend.fusion import materialise
from ..special.elementary import abs2, times
from .stacked import UNROLLED_SIZE, contract


def least_sin2_angle(vectors: Array) -> Array:
    """Of vectors (count, n, point), the least sin² of the angle between one and the span of those before."""
    columns = materialise(xp.swapaxes(vectors, 0, 1))
    if len(vectors) > UNROLLED_SIZE:
        triangle = ops.upper_triangles(xp.moveaxis(columns, -1, 0))
        return (abs2(xp.diagonal(triangle, axis1=1, axis2=2)).T / abs2(columns).sum(axis=0)).min(axis=0)
    gram = materialise(contract(columns[:, :, None].conj(), columns[:, None]))
    lengths = [gram[k, k].real for k in range(len(gram))]
    least = xp.ones_like(lengths[0])
    for length in lengths[1:]:
        gram = materialise(
            gram[1:, 1:] - times(1 / gram[0, 0].real, gram[1:, 0])[:, None] * gram[0, 1:][None]
        )
        least = xp.minimum(least, gram[0, 0].real / length)
    return materialise(least)
