import itertools
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dlnr
from dlnr.diagnostics.groups.contrasts import contrasts
from dlnr.diagnostics.groups.multiple import adjusted, p_values
from dlnr.diagnostics.groups.units import units_of
from dlnr.diagnostics.questions import k_function
from dlnr.diagnostics.questions.clusters import QUESTION as CLUSTERS
from dlnr.diagnostics.questions.question import Scales
from tests.strategies import line

E = dlnr.Exponential
POISSON, CLUSTERED = dlnr.Poisson(0.7), dlnr.Hawkes(0.35, 0.5, E(1))
FORK = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [100, 100, 100], unit="µm")
pytestmark = pytest.mark.filterwarnings("error::dlnr.DlnrWarning")


def draws(models, network=FORK):
    return [dlnr.simulate(model, network, seed=k) for k, model in enumerate(models)]


def compared(patterns, group, subject=None, **options):
    subject = range(len(patterns)) if subject is None else subject
    return dlnr.compare_groups(patterns, group, subject, n_jobs=1, **options)


def with_counts(counts):
    return [dlnr.PointPattern(line(10.0), 0, np.linspace(0.1, 9, n)) for n in counts]


def test_the_density_effect_is_welchs_over_subjects():
    counts = np.array([10, 14, 30, 22, 17, 19, 40, 35, 55, 61, 33, 90, 47, 48])
    test = compared(with_counts(counts), ["a"] * 6 + ["b"] * 8, np.arange(14) // 2)
    rates = counts.reshape(-1, 2).sum(axis=1) / 20
    interval = stats.ttest_ind(rates[3:], rates[:3], equal_var=False).confidence_interval()
    row = test.to_frame().loc["density"]
    assert (row["lower"], row["upper"]) == pytest.approx(interval)
    assert (row["group"], row["against"], test.n_assignments) == ("b", "a", 35)
    assert test.subjects["density"].tolist() == pytest.approx(rates)


def test_p_values_are_scipys_exact_ones():
    counts = np.array([10, 14, 30, 22, 17, 19, 40, 25, 21, 29, 35])

    def welch(a, b):
        return -stats.ttest_ind(a, b, equal_var=False).pvalue

    exact = stats.permutation_test((counts[:5], counts[5:]), welch, alternative="greater").pvalue
    found = compared(with_counts(counts), np.arange(11) < 5).to_frame().loc["density", "p_value"]
    assert found == pytest.approx(exact)


def test_a_small_variable_group_gets_the_more_cautious_p_value():
    counts = np.array([40, 75, 58, 20, 22, 21, 25, 19, 23, 24, 20, 22])
    test = compared(with_counts(counts), np.arange(12) < 3, nsim=9999)
    welch = stats.ttest_ind(counts[:3], counts[3:], equal_var=False).pvalue
    assert (test.bootstrapped, test.least_p) == (True, 1 / 220)
    assert test.to_frame().loc["density", "p_value"] == pytest.approx(welch, rel=0.15)


def test_short_subjects_that_happen_to_agree_are_taken_to_vary_as_their_length_implies():
    lengths = np.repeat([10.0, 90.0], 5)
    counts = [20, 21, 20, 21, 20, 210, 290, 250, 190, 300]
    patterns = [
        dlnr.PointPattern(line(length), 0, np.linspace(0.1, 0.9 * length, n))
        for length, n in zip(lengths, counts, strict=True)
    ]
    test = compared(patterns, np.arange(10) < 5, nsim=9999)

    def welch(rates):
        return stats.ttest_ind(rates[:5], rates[5:], equal_var=False).pvalue

    drawn = np.random.default_rng(1).normal(0, lengths[:, None] ** -0.5, (10, 50_000))
    expected = np.mean(welch(drawn) <= welch(counts / lengths))
    assert test.bootstrapped
    assert test.to_frame().loc["density", "p_value"] == pytest.approx(expected, rel=0.12)


def test_within_subjects_the_test_is_the_paired_one():
    before = np.array([10, 50, 90, 30, 70, 120, 20])
    after = before + np.array([3, 5, 4, -1, 6, 2, 4])
    test = compared(with_counts([*before, *after]), np.arange(14) // 7, np.arange(14) % 7)
    row = test.to_frame().loc["density"]
    interval = stats.ttest_rel(after / 10, before / 10).confidence_interval()
    assert (row["lower"], row["upper"]) == pytest.approx(interval)
    signs = stats.permutation_test((after - before,), np.mean, permutation_type="samples")
    assert (row["p_value"], test.design) == (pytest.approx(signs.pvalue), "within")
    assert "within the 7 subjects" in test.notes[0]


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3)), max_size=3), st.integers(1, 400))
def test_assignments_keep_group_sizes_and_each_subjects_groups(extra, nsim):
    rows = [(0, 0), (1, 0), (0, 1), (1, 2), *extra, (2, 4), (2, 5)]
    groups, subjects = zip(*rows, strict=True)
    units = units_of(pd.Categorical(groups), subjects)
    (assignments, exact), block = units.assignments(nsim, 1), units.exchangeable[1]
    assert (assignments[0] == units.group).all()
    for k in np.unique(block):
        own = np.sort(assignments[:, block == k], axis=1)
        assert (own == own[0]).all()
    blocks = [units.group[block == k].tolist() for k in np.unique(block)]
    total = np.prod([len(set(itertools.permutations(block))) for block in blocks])
    assert exact == (total <= nsim + 1)
    assert len(np.unique(assignments, axis=0) if exact else assignments) == min(total, nsim + 1)


def test_copies_of_a_cell_add_no_evidence():
    patterns, group = draws([POISSON] * 5 + [CLUSTERED] * 5), ["a"] * 5 + ["b"] * 5
    once, thrice = compared(patterns, group), compared(patterns * 3, group * 3, [*range(10)] * 3)
    assert thrice.to_frame()["p_value"].equals(once.to_frame()["p_value"])


@pytest.mark.parametrize(
    ("other", "found"),
    [
        (POISSON, []),
        (dlnr.Poisson(1.4), ["density"]),
        (CLUSTERED, ["clustering", "K"]),
        (dlnr.Refractory(dlnr.Poisson(0.87), 1, 0.3), ["spacing", "K"]),
    ],
)
def test_each_difference_is_found_by_its_own_question(other, found):
    test = compared(draws([POISSON] * 7 + [other] * 7), ["control"] * 7 + ["treated"] * 7)
    table = test.to_frame()
    assert table["found"][found].all()
    assert table.loc["density", "found"] == ("density" in found)
    assert table["found"].any() == bool(found)
    assert table["statement"].str.startswith("The groups differ").equals(table["found"])
    assert test.envelope["outside"].any() == (table.loc["K", "p_value"] <= 0.05)
    band = test.envelope
    assert (band["difference"].abs() > band["upper"]).equals(band["outside"])
    assert (table["p_adjusted"] >= table["p_value"]).all()


def test_three_groups_name_the_one_whose_shares_differ():
    rng, patterns = np.random.default_rng(1), draws([POISSON] * 12)
    chances = [[0.5, 0.3, 0.2]] * 8 + [[0.2, 0.6, 0.2]] * 4
    marked = [
        x.with_mark("kind", rng.choice(list("tms"), len(x), p=p))
        for x, p in zip(patterns, chances, strict=True)
    ]
    test = compared(marked, pd.Categorical(np.repeat(list("xyz"), 4), list("yxz")))
    row = test.to_frame().loc["shares"]
    assert (row["found"], row["group"], list(test.groups.index)) == (True, "z", list("yxz"))
    assert row["lower"] < (0.3 if row["measure"].endswith("m") else -0.3) < row["upper"]
    assert len(dlnr.plot(test).figure.axes) == 8


def test_three_against_three_cannot_go_below_a_tenth():
    with pytest.warns(dlnr.DlnrWarning, match="3 against 3 subjects, no p-value below 0.1 is"):
        test = compared(with_counts([10, 11, 12, 90, 91, 93]), list("aaabbb"))
    row = test.to_frame().loc["density"]
    assert (row["p_value"], row["found"], test.envelope_level) == (0.1, False, 0.1)
    assert row["statement"].startswith("The study is too small")


def test_four_against_four_can_still_show_one_clear_difference():
    patterns = draws([POISSON] * 4 + [dlnr.Poisson(3)] * 4)
    assert compared(patterns, list("aaaabbbb")).to_frame().loc["density", "p_adjusted"] == 2 / 70


def test_without_subjects_patterns_are_said_to_be_independent():
    with pytest.warns(dlnr.DlnrWarning, match="taken as independent"):
        test = dlnr.compare_groups(draws([POISSON] * 8), list("aaaabbbb"))
    assert "taken as independent" in test.methods()


def test_segments_without_points_count_and_cannot_be_asked_about_pairs():
    table = pd.DataFrame({"mouse": np.arange(16) // 2, "dendrite": np.arange(16) % 2, "length": 5})
    table = table.assign(treatment=table["mouse"] // 4, distance=[1.0, None] * 4 + [2.0] * 8)
    test = dlnr.compare_groups(dlnr.read_pattern(table), "treatment", "mouse")
    frame = test.to_frame()
    assert frame.loc["density", ["mean_against", "mean"]].tolist() == pytest.approx([0.1, 0.2])
    assert frame["p_value"].tolist() == pytest.approx([2 / 70, *[np.nan] * 3], nan_ok=True)
    assert frame.loc["K", "statement"].startswith("Too few")
    dlnr.plot(test)


def test_the_step_down_adjustment_holds_the_level_over_all_questions():
    scores = np.abs(np.random.default_rng(1).normal(size=(4, 200)))
    least = [adjusted(np.roll(scores, -k, axis=1)).min() for k in range(200)]
    assert np.mean(np.array(least) <= 0.05) == 0.05
    assert adjusted(scores[[0, 0, 0]]).tolist() == [p_values(scores[0])[0]] * 3


def scales(rmax):
    return Scales(1.0, rmax, None, [], None)


def pooled(tally, patterns):
    amount, base = np.sum([tally(x) for x in patterns], axis=0)
    return amount / base


STAR = dlnr.Network(None, [[0, 1], [1, 2], [1, 3], [4, 5]], [9, 3, 14, 4])


@pytest.mark.parametrize("network", [line(7.0), line(25.0), STAR], ids=["short", "line", "star"])
def test_the_geometry_of_k_is_that_of_many_uniform_points(network):
    x, length = dlnr.simulate(dlnr.Poisson(100), network), network.total_length
    exposure, near = k_function._uniform_pairs(network, 10.0)
    r = k_function.k_grid(10.0)
    assert exposure == pytest.approx(length * dlnr.k_function(x, r).values, rel=0.04)
    plain = dlnr.k_function(x, r, correction="none").values
    assert near == pytest.approx(length * plain[30:].mean(), rel=0.04)


def test_clustering_measures_the_same_on_short_segments_as_on_long_ones():
    # Twins at a distance of 0.5: a share λ / (λ² 2h) more pairs within h, and K(r) - r = 1 / λ.
    rng = np.random.default_rng(1)

    def twins(length):
        first = rng.uniform(-1, length, rng.poisson(0.5 * (length + 1)))
        offset = np.append(first, first + 0.5)
        return dlnr.PointPattern(line(length), 0, offset[(offset > 0) & (offset < length)])

    for length, count in ((10.0, 1500), (500.0, 30)):
        patterns = [twins(length) for _ in range(count)]
        close = pooled(lambda x: CLUSTERS.measure.ratio(x, scales(4.0)), patterns)[1]
        assert close == pytest.approx(1.25, abs=0.04)
        excess = pooled(lambda x: k_function.k_excess(x, scales(4.0)), patterns)[19]
        assert excess == pytest.approx(0.5, abs=0.1)


SAME_SCORES = """
suppressMessages(library(GET)); z <- as.matrix(read.csv("scores.csv")); r <- 1:ncol(z)
scores <- create_curve_set(list(r = r, obs = z[1, ], sim_m = t(z[-1, ]), theo = 0 * r))
cat(attr(global_envelope_test(scores, type = "unscaled"), "p"))
"""
FANOVA = """
suppressMessages(library(GET)); set.seed(1)
for (name in sort(list.files())) {
  y <- as.matrix(read.csv(name)); curves <- create_curve_set(list(r = 1:ncol(y), obs = t(y)))
  cat(attr(graph.fanova(499, curves, gl(2, nrow(y) / 2), contrasts = TRUE), "p"), "")
}
"""


@pytest.mark.get
@pytest.mark.parametrize("alpha", [0.0, 0.1])
def test_the_test_of_curves_agrees_with_get(alpha, tmp_path):
    other = dlnr.Hawkes(0.7 * (1 - alpha), alpha, E(1))
    patterns, group = draws([POISSON] * 10 + [other] * 10), np.arange(20) // 10
    p_value = compared(patterns, group, rmax=10, nsim=1999).to_frame().loc["K", "p_value"]
    curves = np.array([np.divide(*k_function.k_excess(x, scales(10.0))) for x in patterns])
    units = units_of(pd.Categorical(group), None)
    assignments = units.assignments(1999, 1)[0]
    scores = contrasts(curves, np.ones(curves.shape), units, assignments, [np.ones(1)]).score
    pd.DataFrame(scores[:, 0]).to_csv(tmp_path / "scores.csv", index=False)
    printed = subprocess.check_output(["Rscript", "-e", SAME_SCORES], cwd=tmp_path, timeout=120)
    assert p_value == pytest.approx(float(printed), abs=1e-3)


@pytest.mark.get
@pytest.mark.slow
def test_over_many_studies_the_test_of_curves_is_like_gets_functional_anova(tmp_path):
    """graph.fanova ranks plain differences, so one study's two p-values can be far apart."""
    models, ours = [POISSON] * 10 + [dlnr.Hawkes(0.63, 0.1, E(1))] * 10, []
    for k, rng in enumerate(np.random.default_rng(1).spawn(40)):
        patterns = [dlnr.simulate(model, FORK, seed=rng) for model in models]
        table = compared(patterns, np.arange(20) // 10, rmax=10, nsim=499).to_frame()
        ours.append(table.loc["K", "p_value"])
        curves = [np.divide(*k_function.k_excess(x, scales(10.0))) for x in patterns]
        pd.DataFrame(curves).to_csv(tmp_path / f"{k:02}.csv", index=False)
    printed = subprocess.check_output(["Rscript", "-e", FANOVA], cwd=tmp_path, timeout=300)
    theirs = np.array(printed.split(), float)
    assert stats.spearmanr(ours, theirs).statistic > 0.8
    assert np.median(ours / theirs) == pytest.approx(1, abs=0.35)


@pytest.mark.parametrize(
    ("group", "options", "message"),
    [
        (list("aaaa"), {}, "two groups"),
        (list("aab"), {}, "3 labels for 4 patterns"),
        (["a", "a", "b", None], {}, "Pattern 3 has no group"),
        (list("aabb"), {"subject": [1, 1, 2, 3]}, "only one subject in 'a'"),
        (list("aabb"), {"mark": "size"}, "no mark 'size'"),
        ("treatment", {}, "no column 'treatment'"),
        (list("aabb"), {"nsim": 5}, "Too few simulations"),
    ],
)
def test_bad_arguments_are_named(group, options, message):
    with pytest.raises(dlnr.InputError, match=message):
        compared(with_counts([5, 6, 7, 8]), group, **options)
