"""Whether adding a Cox field can raise the likelihood of a fit that has none."""

from dlnr.errors import InputError
from dlnr.geometry.cut import cut_at_points
from dlnr.inference.result import Fit
from dlnr.models.base import Process, name_of
from dlnr.models.numerics.field.likelihood import Field
from dlnr.models.numerics.field.variance_score import FieldScore, field_scores
from dlnr.models.numerics.rates import known_rate
from dlnr.models.numerics.recovery import NO_RECOVERY
from dlnr.models.poisson import Poisson
from dlnr.models.refractory import Refractory


def best_field_score(fit: Fit) -> FieldScore:
    """The highest standardised score in sigma² at 0, over the ranges that a Cox fit searches.

    `fit` is of `Poisson` or of `Refractory` around it, with any rate. If the result's `z` is 0 or
    less, every weak field lowers the likelihood: sigma 0 is a local maximum of the same model with
    `Cox` in place of `Poisson`. Otherwise a field raises it, by about z² / 2 where z is small.
    Pairs of points at exactly one place are not counted as evidence for a field.
    """
    pairs = zip(fit.models, fit.patterns, strict=True)
    scores = field_scores([(_with_sigma_zero(model), cut_at_points(x)) for model, x in pairs])
    return max(scores, key=lambda score: score.z)


def _with_sigma_zero(model: Process) -> Field:
    ground, recovery = (
        (model.model, model.recovery) if isinstance(model, Refractory) else (model, NO_RECOVERY)
    )
    if type(ground) is not Poisson:
        raise InputError(f"A field can be added to a Poisson model, but not to {name_of(model)}.")
    return Field(known_rate(ground.rate), 0.0, 1.0, recovery)
