"""Removal of the negative humidity that centred advection makes beside sharp gradients."""

from parsi.compiled import Field, any_lane, maximum, routine, where
from parsi.physics.air import Layers


@routine
def fill_negative(q: Field, layers: Layers) -> None:
    """Zero the negative layers at the expense of the rest of their column, in proportion to what it holds."""
    negative = False
    for k in range(len(q)):
        negative |= q[k] < 0
    if not any_lane(negative):
        return
    total, positive = 0.0, 0.0
    for k in range(len(q)):
        total += layers.thickness[k] * q[k]
        positive += layers.thickness[k] * maximum(q[k], 0.0)
    scale = where(total > 0, total / positive, 0.0)
    for k in range(len(q)):
        q[k] = where(negative, scale * maximum(q[k], 0.0), q[k])
