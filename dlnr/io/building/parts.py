"""Saying where a network falls apart."""

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.geometry.topology import components
from dlnr.io.building.joining import Gaps
from dlnr.io.drafts.draft import Draft
from dlnr.io.job.headers import unit_ratio
from dlnr.io.job.options import Job
from dlnr.phrases import amount, listing, position

_SHOWN = 3
# A gap may be a slip of the pen if it is below this share of what it parts, and a few metres.
_SLIP, _SLIP_METRES = 0.02, 5.0


def report_parts(draft: Draft, lengths: Floats, job: Job) -> None:
    """Give the sizes of the parts and the gaps between them. `lengths` is 0 for edges that went."""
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
    if job.option("largest_part"):
        job.notes.append(text)
    else:
        job.warnings.append(
            f"{text} Points in different parts do not act on each other; `largest_part=` "
            "keeps only the largest."
        )


def _describe_gaps(draft: Draft, part: Ints, size: Floats) -> str:
    gaps = Gaps(draft)
    found = gaps.nearest(part)
    order = np.argsort(found.distance, kind="stable")
    pairs = np.sort([part[gaps.ends], part[gaps.vertex_near(found.segment)]], axis=0)
    shown = order[np.sort(np.unique(pairs[:, order], axis=1, return_index=True)[1])[:_SHOWN]]
    places = []
    for vertex, gap in zip(gaps.ends[shown], found.distance[shown], strict=True):
        name = "" if draft.vertex_ids is None else f"vertex {draft.label(vertex)} "
        places.append(f"{amount(gap, draft.space.unit)} at {name}{position(gaps.vertices[vertex])}")
    text = f" The smallest {'gap is' if len(places) == 1 else 'gaps are'} {'; '.join(places)}."
    smallest, between = found.distance[shown[0]], pairs[:, shown[0]]
    if smallest <= _largest_slip(draft, size[between].min()) and not _are_two_rivers(
        draft, part, between, gaps.ends[found.distance <= 1.2 * smallest]
    ):
        enough = float(f"{1.1 * smallest:.2g}")  # Above it, even if rounded down.
        which = "it" if len(places) == 1 else "the first"
        text += f" If {which} is a fault of the tracing, `tolerance={enough:g}` closes it."
    return text


def _largest_slip(draft: Draft, smaller_part: float) -> float:
    # A neuron's edges are only the steps of its tracing, but a map's are reaches and streets.
    scale = smaller_part if draft.roots is not None else min(smaller_part, np.median(draft.lengths))
    return min(_SLIP * scale, _SLIP_METRES * (unit_ratio("m", draft.space.unit) or np.inf))


def _are_two_rivers(draft: Draft, part: Ints, between: Ints, near: Ints) -> bool:
    """Whether two parts each drain to an outlet, and neither outlet is at the gap."""
    leaves, enters = (np.bincount(ends, minlength=len(part)) for ends in draft.edges.T)
    sources, outlets = (leaves > 0) & (enters == 0), (enters > 0) & (leaves == 0)
    drain = all(sources[part == k].sum() > 1 and outlets[part == k].sum() == 1 for k in between)
    return draft.directed and drain and not outlets[near].any()
