"""Warnings about features of a pattern that can mislead a test or a fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from dlnr.arrays import Floats, remembered
from dlnr.checks import check_between, check_type
from dlnr.errors import Caution
from dlnr.geometry.cut import cut_at_points
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.result import Fit
from dlnr.models.base import name_of
from dlnr.models.parts.parameters import known, stem
from dlnr.phrases import amount

_CHANCE = 1e-4  # An excess must be rarer than this by chance, and large enough to matter.
_NEAR = 0.01  # Within this share of the mean spacing, two places count as one.
_THIN = 0.1  # A part is nearly empty if its density is below this share of the rest's.
_LARGE = 0.05  # A part matters if it has this share of the length.
_FAR_ABOVE = 10.0  # A mean rate of this many times that of the points is suspect.
_MANY = 0.05  # An excess matters if it has this share of the points.


class Imprecision(NamedTuple):
    """A reason why distances up to `length` are unreliable."""

    length: float
    text: str


def cautions(x: PointPattern | Fit, jitter: float | None = None) -> tuple[str, ...]:
    """List the features of a pattern, or of a fit, that can mislead tests and estimates.

    This looks for a nearly empty compartment or part, duplicated or nearly duplicated points,
    rounded positions, and points heaped at junctions. For a fit, it also looks for a range within
    the positions' precision, and for a Cox model's mean rate far above the observed one.

    Parameters
    ----------
    x : PointPattern or Fit
        The pattern to check, or a fit, whose patterns are checked too.
    jitter : float, optional
        The distance by which the points were moved at random, if they were.

    Returns
    -------
    tuple of str
        One message for each problem, with what to do about it. Empty if none was found.

    See Also
    --------
    fit, findings

    Examples
    --------
    >>> import dlnr
    >>> line = dlnr.Network(None, [[0, 1]], [300], unit="µm")
    >>> exact = dlnr.simulate(dlnr.Poisson(0.1), line)
    >>> cautions(exact)
    ()
    >>> cautions(dlnr.PointPattern(line, 0, exact.offset.round()))[-1][:44]
    'The positions look rounded to steps of 1 µm.'
    """
    if jitter is not None:
        check_between("jitter", jitter, 0)
    if not isinstance(x, Fit):
        check_type("x", x, PointPattern)
    found: list[str] = []
    for one in x.patterns if isinstance(x, Fit) else [x]:
        if len(one):
            found += [
                *_nearly_empty_parts(one),
                *(limit.text for limit in _imprecisions(one, jitter)),
                *_points_at_junctions(one),
            ]
    if isinstance(x, Fit):
        found += fit_cautions(x, jitter)
    return tuple(dict.fromkeys(found))


def fit_cautions(fit: Fit, jitter: float | None = None) -> list[str]:
    """The reasons why a fit misleads, even if it has converged."""
    return list(filter(None, [_range_caution(fit, jitter), _mean_rate_caution(fit)]))


def _mean_rate_caution(fit: Fit) -> str | None:
    """A sentence if a Cox fit's mean rate is far above the observed one.

    A hidden rate can explain any data as a rare excursion from a far higher mean.
    """
    field = fit.models[0].hidden_rate()
    if field is None or callable(field.mu) or "mu" not in (*fit.estimated, *fit.each):
        return None
    lengths = [x.network.total_length for x in fit.patterns]
    mu = np.average([known(m.parameters()["mu"].value) for m in fit.models], weights=lengths)
    rate = sum(map(len, fit.patterns)) / sum(lengths)
    if mu < _FAR_ABOVE * rate:
        return None
    return (
        f"In the {name_of(fit.model)} fit, the mean rate mu is {mu / rate:,.0f} times that "
        "of the points, so the model would make patterns unlike these. That happens where the "
        "rate varies greatly, or rises toward the tips. Leave out what is empty, or add a trend."
    )


def _range_caution(fit: Fit, jitter: float | None) -> str | None:
    """A sentence if a fitted range is no longer than the jitter or the positions' precision."""
    largest = max(fit.patterns, key=len)
    if not len(largest) or not (ranges := _ranges(fit)):
        return None
    name, shortest = min(ranges.items(), key=lambda item: item[1])
    # Two points that were each moved by the jitter are up to twice that apart.
    precision = max(
        [2 * (jitter or 0.0), *(limit.length for limit in _imprecisions(largest, jitter))]
    )
    if shortest > precision:
        return None
    unit = largest.network.unit
    return (
        f"In the {name_of(fit.model)} fit, the range of the {name} is {amount(shortest, unit)}, "
        f"but distances up to {amount(precision, unit)} reflect only how the positions were "
        "recorded or jittered. The fit describes that noise, so draw no conclusion from it."
    )


def _ranges(fit: Fit) -> dict[str, float]:
    """The typical distances over which a fit's estimated effects act."""
    model, ranges = fit.models[int(np.argmax([len(x) for x in fit.patterns]))], {}
    values = {name: known(item.value) for name, item in model.parameters().items()}
    # A shared alpha goes by another name, and counts as present.
    kernels = [kernel for name, kernel in model.kernels().items() if values.get(name, 1)]
    fitted = {stem(name) for name in (*fit.estimated, *fit.each)}
    if lengths := [
        float(k.quartiles[1] / np.log(2)) for k in kernels if fitted & set(k.parameters())
    ]:
        ranges["kernel"] = min(lengths)
    if "reach" in fitted and values.get("depth"):
        ranges["inhibition"] = values["reach"]
    if "kappa" in fitted and (field := model.hidden_rate()) and field.sigma:
        ranges["rate's variation"] = 1 / field.kappa
    return ranges


def _is_excess(count: float, total: int, chance: float) -> bool:
    """Whether `count` of `total` far exceeds a binomial count with the probability `chance`."""
    least = max(_MANY * total, 3 * chance * total, 1)
    return bool(count >= least and special.bdtrc(int(count) - 1, total, min(chance, 1)) < _CHANCE)


def _nearly_empty_parts(x: PointPattern) -> list[str]:
    """A sentence for each large compartment or part that has almost no points."""
    network, found = x.network, list[str]()
    groups = {"part": pd.Series(network.part)}
    if "compartment" in (data := network.edge_data):
        groups["compartment"] = data["compartment"]
    for kind, labels in groups.items():
        codes, names = pd.factorize(labels, use_na_sentinel=False)
        shares = np.bincount(codes, network.lengths) / network.total_length
        counts = np.bincount(codes[x.edge], minlength=len(names))
        is_thin = counts * (1 - shares) < _THIN * (len(x) - counts) * shares
        is_thin &= (shares >= _LARGE) & (special.bdtr(counts, len(x), shares.clip(0, 1)) < _CHANCE)
        for k in np.flatnonzero(is_thin):
            what, remedy = (
                (f"The compartment {str(names[k])!r}", "`compartments=`")
                if kind == "compartment"
                else (f"Part {names[k]} of the network", "dlnr.restrict")
            )
            text = (
                f"{what} has {shares[k]:.0%} of the length but {counts[k] / len(x):.0%} of the "
                "points. That makes the other points look clustered, and can change a fit "
                f"greatly. If points cannot occur there as elsewhere, leave it out with {remedy}."
            )
            found.append(Caution(f"bare {kind}", text))
    return found


def _imprecisions(x: PointPattern, jitter: float | None) -> list[Imprecision]:
    return list(filter(None, [repeated_positions(x, jitter), rounded_positions(x, jitter)]))


def repeated_positions(x: PointPattern, jitter: float | None) -> Imprecision | None:
    """An imprecision if far more points repeat a place than chance explains."""
    cut, spacing = cut_at_points(x), x.network.total_length / len(x)
    near = max(_NEAR * spacing, 2 * (jitter or 0.0))
    repeats = len(x) - len(cut.occupied) + int((cut.gaps <= near).sum())
    if not _is_excess(repeats, len(x), near / spacing):
        return None
    text = (
        f"Of the {len(x):,} points, {repeats:,} repeat or all but repeat a place, to within "
        f"{amount(near, x.network.unit)}, where chance would give {len(x) * near / spacing:.1f}. A "
        "test or a fit can mistake that for clustering at a very short range. If they are "
        "duplicates, remove them."
    )
    return Imprecision(near, Caution("repeated positions", text))


@remembered
def rounded_positions(x: PointPattern, jitter: float | None) -> Imprecision | None:
    """An imprecision if the positions are rounded, or lie on vertices, in steps that matter."""
    gaps, unit, spacing = cut_at_points(x).gaps, x.network.unit, x.network.total_length / len(x)
    degree, vertex = x.network.topology.degree, x.vertex
    if ((vertex >= 0) & (degree[vertex] == 2)).mean() > 0.5:
        step = float(np.median(x.network.lengths[x.edge]))
        how = f"Most points lie on the network's nodes, which are about {amount(step, unit)} apart."
    else:
        step = _rounding_step(gaps[gaps > _NEAR * spacing][:5000], spacing)
        how = f"The positions look rounded to steps of {amount(step, unit)}."
    if step < 0.05 * spacing or (jitter or 0.0) >= step / 2:
        return None
    advice = f"`jitter={step / 2:.2g}` spreads the points over the steps."
    text = f"{how} Structure at that range or less is an artefact; {advice}"
    return Imprecision(step, Caution("rounded positions", text))


def _rounding_step(gaps: Floats, spacing: float) -> float:
    """The largest step of which the gaps are nearly all multiples, or 0."""
    if len(gaps) < 15:
        return 0.0
    # Round numbers are tried, and the smallest gap that is common.
    least = np.quantile(gaps, 0.02, method="lower")
    decades = 10.0 ** (np.floor(np.log10(spacing)) + np.arange(-2, 1))
    steps = [
        np.median(gaps[np.abs(gaps / least - 1) < 0.4]),
        *np.outer([1, 2, 2.5, 5], decades).flat,
    ]
    for step in sorted(steps, reverse=True):
        judged = gaps[(step / 2 < gaps) & (gaps < 20 * step)]
        if (
            len(judged) >= max(15, len(gaps) / 4)
            and np.cos(2 * np.pi * judged / step).mean() > 0.75
        ):
            return float(step)
    return 0.0


def _points_at_junctions(x: PointPattern) -> list[str]:
    """A sentence if many points lie at junctions."""
    network, topology = x.network, x.network.topology
    degree, near = topology.degree, _NEAR * network.total_length / len(x)
    at_tail = (degree[topology.tail[x.edge]] > 2) & (x.offset <= near)
    at_head = (degree[topology.head[x.edge]] > 2) & (network.lengths[x.edge] - x.offset <= near)
    count = int((at_tail | at_head).sum())
    if not _is_excess(count, len(x), near * degree[degree > 2].sum() / network.total_length):
        return []
    which = f"All {count:,}" if count == len(x) else f"{count:,} of the {len(x):,}"
    text = (
        f"{which} points lie at junctions. The tests and models expect points anywhere along the "
        "edges, so they take that for structure."
    )
    return [Caution("points at junctions", text)]
