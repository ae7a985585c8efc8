"""What the rival models say, also about the steps of the paper."""

from dlnr.phrases import joined, number, p_phrase
from dlnr.report.catalogue import EXCITATION, RANDOM_RATE, RIVALS
from dlnr.report.fits import CLEAR_AIC, SOME_AIC
from dlnr.report.pattern.rivals import Check, Rivals
from dlnr.report.pattern.steps import Steps


def verdict(rivals: Rivals) -> str:
    """Which of the rivals describe the data, and what that does not show."""
    close, adequate = ([*map(rivals.label, names)] for names in (rivals.close, rivals.adequate))
    if not close:
        lowest = rivals.label(next(iter(rivals.by_name)))
        return (
            f"No model is singled out, since the fit with the lowest AIC, {lowest}, has problems."
        )
    fits = "fits without problems" if any(k.doubts for k in rivals.by_name.values()) else "fits"
    if not adequate:
        return (
            f"None of the {fits} describes the data. Among them, {close[0]} has the "
            "lowest AIC, but its check rejects it."
        )
    effects = [set(RIVALS[name]) for name in rivals.adequate]
    shared = set.intersection(*effects)
    if len(adequate) == 1:
        text = (
            f"Of the {fits}, {adequate[0]} describes the data best. Its check does "
            "not reject it, and each of the others is rejected or trails in AIC by "
            f"{CLEAR_AIC:g} or more."
        )
    else:
        text = (
            f"The data cannot tell {joined(adequate)} apart: their AICs lie within {CLEAR_AIC:g} "
            "of the lowest, and their checks reject none of them."
        )
        if shared in effects:
            simplest = adequate[effects.index(shared)]
            text += f" So there is no clear need for more than the simplest, {simplest}."
    if shared not in effects and {EXCITATION, RANDOM_RATE} <= set().union(*effects):
        return (
            f"{text} In a Hawkes model, each point raises the rate downstream. In a Cox model, the "
            "rate varies by itself. These data do not show which of the two is at work, if either "
            "is."
        )
    return " ".join([text, *sorted(one.reservation for one in shared if one.reservation)])


def describe_rivals(rivals: Rivals) -> str:
    """The rivals' baseline, the verdict, and the fits that have no part in it."""
    unchecked = {name: rival for name, rival in rivals.by_name.items() if rival.doubts}
    lists = {
        "These add nothing to a simpler rival, as their own effect is estimated as 0": [
            name for name, rival in unchecked.items() if rival.reduces
        ],
        "No verdict is given on fits with problems": [
            name for name, rival in unchecked.items() if not rival.reduces
        ],
    }
    said = [f"{text}: {joined([*map(rivals.label, k)])}." for text, k in lists.items() if k]
    skipped = [
        f"{rivals.label(name)} was not fitted. {why}" for name, why in rivals.failures.items()
    ]
    return " ".join(
        [*rivals.baseline.notes, verdict(rivals), *said, *(f"The rival {s}" for s in skipped)]
    )


def explained_rejection(steps: Steps, name: str, test: Check) -> str:
    """A sentence on whether the baseline explains why a model with a constant rate is rejected."""
    rivals = steps.rivals
    if not (test.rejected and rivals and rivals.baseline.rate and name in rivals.by_name):
        return ""
    text = f" This model ignores that the rate depends on {joined(rivals.baseline.covariates)}"
    if (check := rivals.by_name[name].check) is None:
        return f"{text}, which can cause a rejection."
    if check.rejected:
        return f"{text}, but {rivals.label(name)} is rejected too ({p_phrase(check.p_value)})."
    return (
        f"{text}. That can explain the rejection, since {rivals.label(name)} is not rejected "
        f"({p_phrase(check.p_value)})."
    )


def explained_advantage(steps: Steps) -> str:
    """A sentence on what is left of the chosen model's lead over Poisson, with the baseline."""
    rivals, fits, name = steps.rivals, steps.fits, steps.fits.chosen
    if not (rivals and rivals.baseline.rate and {name, "poisson"} <= rivals.by_name.keys()):
        return ""
    if fits.by_name["poisson"].aic - fits.best.aic <= SOME_AIC:
        return ""
    fit = rivals.by_name[name].fit
    lead = rivals.by_name["poisson"].fit.aic - fit.aic
    values = [f"{one.parameter} is {number(fit.params[one.parameter])}" for one in RIVALS[name]]
    text = f" Once the rate may depend on {joined(rivals.baseline.covariates)}, {joined(values)}"
    if lead <= SOME_AIC:
        return f"{text}, and the model fits no better than Poisson. So that explains its lead."
    return f"{text}, and the AIC is {lead:,.1f} below Poisson's."
