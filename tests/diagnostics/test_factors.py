"""Second factors, shuffled patterns, marks, profiles and artefacts in a comparison of groups."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import dlnr
from benchmarks.calibration import cells
from benchmarks.calibration.groups import dendrites
from dlnr.diagnostics.groups.units import units_of
from dlnr.diagnostics.questions.k_function import k_excess
from dlnr.diagnostics.questions.question import Scales
from tests.diagnostics.test_groups import FORK, POISSON, compared, draws, with_counts
from tests.strategies import line

pytestmark = pytest.mark.filterwarnings("error::dlnr.DlnrWarning")
GROUP = ["a"] * 6 + ["b"] * 6


def balanced(seed, within):
    """Twelve mice with four cells each. The side varies `within` mice, or between them."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(itertools.product(range(12), range(4)), columns=["mouse", "cell"])
    table["group"] = table["mouse"] // 6
    table["side"] = table["cell" if within else "mouse"] % 2
    level = rng.normal(0, 6, 12)[table["mouse"]] + 5 * table["group"] + 3 * table["side"]
    table["count"] = np.round(50 + level + rng.normal(0, 3, 48)).astype(int)
    table["size"] = 2 + level / 20 + rng.normal(0, 0.1, 48)
    return table.assign(density=table["count"] / 10)


@pytest.mark.parametrize("within", [False, True])
@pytest.mark.parametrize("question", ["density", "size"])
def test_a_mixed_model_agrees_in_a_balanced_design(question, within):
    table = balanced(1, within)
    # Equal numbers of points make a mouse's mean size that of its cells.
    counts = table["count"] if question == "density" else [30] * 48
    patterns = [
        x.with_mark("size", size + np.linspace(-1, 1, len(x)))
        for x, size in zip(with_counts(counts), table["size"], strict=True)
    ]
    test = compared(patterns, table["group"], table["mouse"], strata=table["side"], mark="size")
    centred = table.assign(group=table["group"] - 0.5, side=table["side"] - 0.5)
    mixed = smf.mixedlm(f"{question} ~ group * side", centred, groups="mouse").fit()
    row, other = (one.to_frame().loc[question] for one in (test, test.second_factor))
    assert [row["effect"], other["effect"]] == pytest.approx(
        mixed.params[["group", "side"]].tolist()
    )
    # Welch's interval has the mixed model's standard error, and degrees of freedom of its own.
    mice = table.groupby("mouse")[["group", "side", question]].mean()
    parts = mice.groupby(["group", "side"])[question].agg(["var", "size"])
    freedom = parts["var"].sum() ** 2 / (parts["var"] ** 2 / (parts["size"] - 1)).sum()
    margin = stats.t.ppf(0.975, freedom) * mixed.bse["group"]
    assert (row["upper"] - row["lower"]) / 2 == pytest.approx(margin, rel=1e-3)
    each = test.by_stratum.query("question == @question")["effect"]
    assert each.diff().iloc[-1] == pytest.approx(mixed.params["group:side"])


def test_the_p_values_scatter_around_those_of_a_mixed_model():
    ours, theirs = [], []
    for table in (balanced(seed, within=True) for seed in range(15)):
        test = compared(with_counts(table["count"]), table["group"], table["mouse"])
        mixed = smf.mixedlm("density ~ group + side", table, groups="mouse").fit()
        ours.append(test.to_frame().loc["density", "p_value"])
        theirs.append(2 * stats.t.sf(abs(mixed.tvalues["group"]), 10))
    assert np.median(np.abs(np.subtract(ours, theirs))) < 0.02
    assert stats.spearmanr(ours, theirs).statistic > 0.95


def test_an_unbalanced_second_factor_is_not_taken_for_the_first():
    side = np.array([0] * 6 + [1] * 2 + [0] * 2 + [1] * 6)
    patterns = with_counts(20 + 40 * side + np.random.default_rng(1).integers(5, size=16))
    group = np.arange(16) // 8
    test = compared(patterns, group, strata=side)
    assert compared(patterns, group).to_frame().loc["density", "effect"] > 1.5
    assert abs(test.to_frame().loc["density", "effect"]) < 0.2
    assert test.second_factor.to_frame().loc["density", "found"]


@pytest.mark.parametrize(("effects", "depends"), [((30, 30), False), ((0, 60), True)])
def test_an_effect_is_said_to_depend_on_the_stratum_only_if_it_does(effects, depends):
    group, side = np.arange(20) % 2, np.arange(20) // 10
    counts = 30 + np.take(effects, side) * group + np.random.default_rng(1).integers(9, size=20)
    row = compared(with_counts(counts), group, strata=side).to_frame().loc["density"]
    assert (row["p_interaction"] <= 0.05) == depends
    assert ("no clear sign that it depends" in row["statement"]) != depends


def test_a_subject_keeps_one_group_in_all_its_strata():
    mouse, side = np.arange(12) // 2, pd.Categorical(np.arange(12) % 2)
    assignments, exact = units_of(pd.Categorical(mouse // 3), mouse, side).assignments(99, 1)
    assert (len(np.unique(assignments, axis=0)), exact) == (20, True)
    assert (assignments[:, ::2] == assignments[:, 1::2]).all()


def test_shuffled_patterns_have_the_p_value_of_all_shuffles_within_animals():
    counts = np.array([[10, 14, 12, 15, 19, 13], [40, 47, 43, 52, 44, 55]])
    with pytest.warns(dlnr.DlnrWarning, match="no p-value below 0.5"):
        paired = compared(with_counts(counts.ravel()), list("aaabbb") * 2, np.arange(12) // 6)
    test = compared(
        with_counts(counts.ravel()), list("aaabbb") * 2, np.arange(12) // 6, permute="patterns"
    )

    def welch(*chosen):
        halves = [row[[*k]] for row, k in zip(counts, chosen, strict=True)]
        halves += [np.delete(row, k) for row, k in zip(counts, chosen, strict=True)]
        means, parts = np.mean(halves, axis=1), np.var(halves, axis=1, ddof=1) / 3
        t = means @ [1, 1, -1, -1] / np.sqrt(parts.sum())
        return stats.t.sf(abs(t), parts.sum() ** 2 / (parts**2 / 2).sum())

    ways = list(itertools.combinations(range(6), 3))
    tails = np.array([welch(*way) for way in itertools.product(ways, ways)])
    row = test.to_frame().loc["density"]
    assert row["p_value"] == pytest.approx(np.mean(tails <= tails[0] * (1 + 1e-9)))
    assert "within these subjects" in row["statement"]
    assert test.paired.to_frame().equals(paired.to_frame())
    assert any('permute="patterns"' in note for note in paired.notes)


def test_a_shifted_profile_and_one_denser_type_are_found_where_they_are():
    rng = np.random.default_rng(1)
    rates = [lambda u, k=k: np.where((u.root_distance < 100) == k, 1.3, 0.7) for k in (0, 1)]
    patterns = draws([dlnr.Poisson(rate) for rate in rates for _ in range(6)], line(200))
    marked = [
        x.with_mark(
            "type",
            rng.choice(list("tms"), len(x), p=[0.3, 0.1 + 0.3 * (k > 5), 0.6 - 0.3 * (k > 5)]),
        )
        for k, x in enumerate(patterns)
    ]
    test = compared(marked, GROUP, extra=["profile", "type_density"])
    table, (curves, envelope) = test.to_frame(), test.curves_of("profile")
    assert table.index[table["found"]].tolist() == ["profile", "shares", "type_density"]
    assert (envelope["difference"][envelope["outside"]] > 0).equals(
        envelope["r"][envelope["outside"]] < 100
    )
    near = sum((x.root_distance < 200 / 12).sum() for x in patterns[:6]) / 6 / (200 / 12)
    assert curves["a"].iloc[0] == pytest.approx(near)
    assert table.loc["type_density", "measure"] != "the density of t"
    assert len(dlnr.plot(test).figure.axes) == 9


@pytest.mark.parametrize("scale", [0.7, 1.5])
def test_a_hump_adds_next_to_nothing_to_k(scale):
    rng, network = np.random.default_rng(1), dendrites(scale)
    patterns = (cells.draw(network, 0.6, [cells.hump], rng) for _ in range(80))
    excess, base = np.sum(
        [k_excess(x, Scales(1.7, 17.0, None, [], None)) for x in patterns], axis=0
    )
    assert abs(excess[-1] / base[-1]) < 0.4  # With a constant rate, it is 4 to 7.


def hard_core(core, seed, rate=0.6):
    gaps = core + np.random.default_rng(seed).exponential(1 / rate - core, 600)
    return dlnr.PointPattern(line(500), 0, gaps.cumsum()[gaps.cumsum() < 500])


def test_hard_cores_of_different_sizes_are_told_apart_with_a_caution():
    row = (
        compared([hard_core(0.4 + 0.3 * (k > 5), k) for k in range(12)], GROUP)
        .to_frame()
        .loc["spacing"]
    )
    assert row["found"]
    assert row["upper"] < 0
    assert "If close points are seen as one" in row["statement"]


def test_a_rounding_that_differs_withholds_verdicts_and_a_shared_one_does_not():
    exact = draws([POISSON] * 12)
    rounded = [dlnr.PointPattern(FORK, x.edge, x.offset.round()) for x in exact]
    table = (test := compared(exact[:6] + rounded[6:], GROUP)).to_frame()
    assert len(dlnr.plot(test, style="dots").figure.axes) == 1  # No panel is left empty.
    assert table.index[table["verdict"] == "withheld"].tolist() == ["clustering", "spacing", "K"]
    assert "steps of no visible size in a and 1 µm in b" in table.loc["K", "statement"]
    assert compared(rounded, GROUP).to_frame()["p_value"].notna().all()


def test_a_true_difference_is_not_blamed_on_the_recording():
    table = compared(draws([POISSON] * 6 + [dlnr.Poisson(1.5)] * 6), GROUP).to_frame()
    assert table.loc["density", "verdict"] == "differ"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": list("aabb")}, "cannot be separated"),
        ({"strata": list("xxxx")}, "All patterns are in the stratum"),
        ({"permute": "patterns"}, "No subject has patterns of two groups"),
        ({"permute": "cells"}, "must be one of"),
        ({"extra": ["size"]}, "`extra=` takes 'profile', 'type_density'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(dlnr.InputError, match=message):
        compared(with_counts([5, 6, 7, 8]), list("aabb"), **options)
