"""Reporting the components of a disconnected network, and the gaps between them."""

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.geometry.topology import components
from dlnr.io.building.gaps import Gaps
from dlnr.io.context.headers import unit_ratio
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.phrases import amount, listing, position

_SHOWN = 3
# A gap may be a tracing error if it is below this share of the smaller part, and a few metres.
_ERROR_SHARE, _ERROR_METRES = 0.02, 5.0


def report_parts(draft: Draft, lengths: Floats, context: ReadContext) -> None:
    """Report the components' lengths and the gaps between them. Removed edges have length 0."""
    part = components(len(draft.ids), *draft.edges.T)
    size = np.bincount(part[draft.edges[:, 0]], lengths, part.max() + 1).astype(np.float64)
    if (n_parts := np.count_nonzero(size)) < 2 or draft.separate:
        return
    sizes = [amount(length, draft.space.unit) for length in -np.sort(-size[size > 0])[:_SHOWN]]
    text = (
        f"The network in {draft.source} falls into {n_parts:,} parts, of length "
        f"{', '.join(sizes)}{' and less' if n_parts > _SHOWN else ''}."
    )
    if draft.vertices is None:
        firsts = np.unique(part, return_index=True)[1][size > 0]
        text += f" They hold the vertices {listing(draft.ids[firsts], 5)}."
    else:
        text += _describe_gaps(draft, part, size)
    if context.option("largest_part"):
        context.notes.append(text)
    else:
        context.warn(
            "several parts",
            f"{text} Points in different parts do not act on each other; `largest_part=` "
            "keeps only the largest.",
        )


def _describe_gaps(draft: Draft, part: Ints, size: Floats) -> str:
    gaps = Gaps(draft)
    found = gaps.nearest(part)
    order = np.argsort(found.distance, kind="stable")
    pairs = np.sort([part[gaps.ends], part[gaps.vertex_near(found.segment)]], axis=0)
    # The smallest gap between each two parts, in ascending order.
    order = order[np.sort(np.unique(pairs[:, order], axis=1, return_index=True)[1])]
    pairs, width = pairs[:, order], found.distance[order]
    places = []
    for vertex, gap in zip(gaps.ends[order[:_SHOWN]], width, strict=False):
        name = "" if draft.vertex_ids is None else f"vertex {draft.label(vertex)} "
        places.append(f"{amount(gap, draft.space.unit)} at {name}{position(gaps.vertices[vertex])}")
    text = f" The smallest {'gap is' if len(places) == 1 else 'gaps are'} {'; '.join(places)}."
    is_error = width <= _largest_tracing_error(draft, size[pairs].min(axis=0))
    is_error &= (
        width >= _outlet_gaps(draft, part, gaps.ends, found.distance)[pairs].min(axis=0) / 1.2
    )
    # A tolerance closes every gap below it, so it must stay below the smallest true gap.
    limit = width[~is_error].min(initial=np.inf)
    if len(closed := width[is_error & (1.2 * width < limit)]):
        enough = float(f"{1.1 * closed.max():.2g}")  # Above it, even if rounded down.
        text += (
            f" If gaps of up to {amount(closed.max(), draft.space.unit)} are faults of the "
            f"tracing, `tolerance={enough:g}` closes them."
        )
    return text


def _largest_tracing_error(draft: Draft, smaller_part: Floats) -> Floats:
    # A neuron's edges are only the steps of its tracing, but a map's are reaches and streets.
    edge = np.inf if draft.roots is not None else np.median(draft.lengths)
    metre = unit_ratio("m", draft.space.unit) or np.inf
    return np.minimum(_ERROR_SHARE * np.minimum(smaller_part, edge), _ERROR_METRES * metre)


def _outlet_gaps(draft: Draft, part: Ints, ends: Ints, distance: Floats) -> Floats:
    """For each component, the distance from its outlet to the others; 0 unless it is a river.

    Two rivers belong together only if one ends at the other, however close their headwaters are.
    """
    leaves, enters = (np.bincount(column, minlength=len(part)) > 0 for column in draft.edges.T)
    is_outlet = enters & ~leaves
    sources, outlets = (np.bincount(part, which) for which in (leaves & ~enters, is_outlet))
    gap = np.zeros(len(sources))
    gap[part[ends[is_outlet[ends]]]] = distance[is_outlet[ends]]
    return np.where((sources > 1) & (outlets == 1) & draft.directed, gap, 0)
