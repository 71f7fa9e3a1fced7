"""Outputs that an edit has left behind are withheld, and a consistent edit raises no alarm."""

import numpy as np
import pytest

import arealstan
from arealstan import InputError, StanError
from tests.edits.brute import edited, options_for
from tests.maps import grid, quiet_fit
from tests.tiers import slow

AREAS = grid(5, 4).assign(events=lambda a: np.round(a["people"] * np.exp(a["y"] / 2 - 3)))
STALE_SCORE = "log_lik does not follow its model block"
PRECISION = "response_precision(is_observed, v, sigma_y, sigma_mu);"
WIDER = "response_precision(is_observed, 9 * v, sigma_y, sigma_mu);"
POISSON = "poisson_log(log(exposure[observed]) + predictor[observed])"


def fit_tuned(folder, name, file, *changes, **more):
    program = arealstan.copy_stan(name, folder)
    target = folder / (file or program.name)
    target.write_text(edited(target.read_text(), *changes))
    formula, options = options_for(name)
    return quiet_fit(formula, AREAS, stan_file=program, **options | {"priors": None} | more)


def fit_plain(folder, name, *changes, **more):
    (file := folder / f"{name}.stan").write_text(edited(arealstan.stan_code(name), *changes))
    formula, options = options_for(name)
    options |= {"priors": None} | more
    return quiet_fit(formula, AREAS, stan_file=file, **options)


def said(fit):
    return " ".join(note for note in fit.run.notes if ".stan" in note or "no weak" in note)


@pytest.mark.parametrize(
    ("name", "file", "old", "new"),
    [
        ("iid", "blocks/noise_model.stan", PRECISION, WIDER),
        ("bym2", "", "square(sigma_eps) * C", "4 * square(sigma_eps) * C"),
        ("icar_sparse", "", "(y - field | w,", "(y - field | w / 4,"),
        ("nnsd", "", "kappa, d1,", "kappa, 9 * d1,"),
        ("nnsd_sparse", "blocks/noise_model.stan", PRECISION, WIDER),
        ("sd_paper", "", "pair_distances(z, ends));\n\n", "pair_distances(z, ends)) / 2;\n\n"),
        (
            "bym2_binomial",
            "",
            "binomial_logit(trials[observed], p",
            "binomial_logit(trials[observed], 2 * p",
        ),
    ],
)
def test_stale_estimates_are_refused_before_sampling(tmp_path, name, file, old, new):
    plain = name.removesuffix("_sparse")
    with pytest.raises(StanError, match=f"do not follow the model block.*stan-code {plain}`"):
        fit_tuned(tmp_path, name, file, old, new, warmup=10**8)


def test_a_spectral_edit_that_python_cannot_follow_is_refused(tmp_path):
    change = ("(completed | precision,", "(completed | precision / 3,")
    with pytest.raises(StanError, match="do not follow the model block"):
        fit_tuned(tmp_path, "bym2_spectral", "blocks/spectral_likelihood.stan", *change, se=None)


def test_stale_estimates_are_found_with_no_score_to_show_them(tmp_path):
    file = tmp_path / "own.stan"
    code = """
    data { int N; vector[N] y; vector[N] v; }
    parameters { real a; real<lower=0> s; }
    model { s ~ normal(0, 2); y ~ normal(a, sqrt(s^2 + 9 * v)); }
    generated quantities {
      vector[N] own = s^2 ./ (s^2 + TIMES * v);
      array[N] real mu = normal_rng(a + own .* (y - a), s * sqrt(1 - own));
    }
    """
    file.write_text(code.replace("TIMES", "9"))
    assert not said(quiet_fit("y ~ 1", AREAS, se="se", stan_file=file))
    file.write_text(code.replace("TIMES", "1"))
    with pytest.raises(StanError, match="do not follow the model block"):
        quiet_fit("y ~ 1", AREAS, se="se", stan_file=file)


def test_a_stale_score_costs_only_the_score(tmp_path):
    wider = "neg_binomial_2_log(log(exposure[observed]) + predictor[observed], 2)"
    fit = fit_tuned(tmp_path, "bym2_poisson", "", POISSON, wider)
    assert STALE_SCORE in said(fit)
    assert np.isnan(fit.diagnostics["elpd_loo"])
    assert STALE_SCORE in (fit.save(tmp_path / "fit") / "report.html").read_text()
    with pytest.raises(InputError, match="has no score"):
        arealstan.compare({"saved": tmp_path / "fit", "live": fit})


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_score_far_sharper_than_the_likelihood_is_found(tmp_path, seed):
    """With large counts the stale score's changes are wild, and their mean says little."""
    program = arealstan.copy_stan("bym2_poisson", tmp_path)
    wider = "neg_binomial_2_log(log(exposure[observed]) + predictor[observed], 2)"
    program.write_text(edited(program.read_text(), POISSON, wider))
    areas = AREAS.assign(events=AREAS["events"] * 20)
    options = {"family": "poisson", "exposure": "people", "stan_file": program, "seed": seed}
    assert STALE_SCORE in said(quiet_fit("events ~ 1", areas, **options))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("iid", "y[i] ~ response(mu[i], se[i])", "y[i] ~ normal(mu[i], 2 * se[i])"),
        ("iid", "y[i] ~ response(mu[i], se[i])", "y[i] ~ student_t(30, mu[i], se[i])"),
        ("bym2", "-0.5 * dot_self(u[node1] - u[node2])", "-sum(abs(u[node1] - u[node2]))"),
        ("bym2", "e ~ std_normal();", "e ~ cauchy(0, 0.3);"),
        ("icar", "mu = X * beta + eps +", "mu = X * beta +"),
        ("nn", "multi_normal(eta, effect_covariance(p, sigma))", "normal(eta, sigma)"),
    ],
)
def test_an_edit_beside_a_plain_program_s_functions_is_found(tmp_path, name, old, new):
    assert STALE_SCORE in said(fit_plain(tmp_path, name, old, new))


def test_the_same_lines_in_other_words_raise_no_alarm(tmp_path):
    vectorised = "y[observed] ~ normal(mu[observed], se[observed]);"
    changes = ("for (i in observed) y[i] ~ response(mu[i], se[i]);", vectorised)
    assert not said(fit_plain(tmp_path, "bym2", *changes, "e ~ std_normal()", "e ~ normal(0, 1)"))


def test_an_edit_is_still_found_when_the_likelihood_has_a_new_parameter(tmp_path):
    changes = (
        *("real mu, real se)", "real mu, real se, real nu)", "se[i]);", "se[i], nu);"),
        *("normal_lpdf(y | mu,", "student_t_lpdf(y | nu, mu,"),
        *("\nparameters {", "\nparameters {\n  real<lower=2, upper=9> nu;"),
        *("e ~ std_normal()", "e ~ student_t(20, 0, 1)"),
    )
    assert STALE_SCORE in said(fit_plain(tmp_path, "bym2", *changes))


@pytest.mark.parametrize(
    ("name", "old", "new", "total"),
    [
        ("iid", "normal_lpdf(y | mu, se)", "-0.5 * square((y - mu) / se) - log(se)", "2.51"),
        ("iid_poisson", "poisson_lpmf(count | ", "0.5 * poisson_lpmf(count | ", "2.55"),
    ],
)
def test_a_likelihood_without_its_constants_has_no_score(tmp_path, name, old, new, total):
    fit = fit_plain(tmp_path, name, old, new)
    assert f"adds up to {total}" in said(fit)
    assert np.isnan(fit.diagnostics["elpd_loo"])


@pytest.mark.parametrize("mu", ["theta / 1000 - 9", "rep_vector(a, N)"])
def test_a_mu_that_is_not_the_area_mean_is_reported(tmp_path, mu):
    (file := tmp_path / "own.stan").write_text(f"""
    data {{ int N; vector[N] y; vector[N] v; }}
    parameters {{ real a; vector[N] theta; }}
    model {{ theta ~ normal(a, 1); y ~ normal(theta, sqrt(v)); }}
    generated quantities {{ vector[N] mu = {mu}; }}
    """)
    assert "NOT estimates of the response" in said(
        quiet_fit("y ~ 1", AREAS, se="se", stan_file=file)
    )


def test_borders_that_do_not_follow_p_are_withheld(tmp_path):
    change = ("(distance, latent_distances(z),", "(4 * distance, latent_distances(z),")
    fit = fit_plain(tmp_path, "nnsd", *change, draws=100)
    assert "no weak borders" in said(fit)
    assert len(fit.neighbours()) == 3 * len(AREAS)
    with pytest.raises(InputError, match="Edit p inside neighbour_probability"):
        fit.borders()


def test_conditionals_that_do_not_match_mu_are_set_aside(tmp_path):
    change = ("mu_mean = area_mean", "mu_mean = 1 + area_mean")
    fit = fit_tuned(tmp_path, "iid", "blocks/area_outputs.stan", *change)
    assert "use mu alone" in said(fit)
    assert abs((fit.estimates["mean"] - AREAS["y"]).mean()) < 0.1


@pytest.mark.parametrize(
    ("name", "more"),
    [(name, {}) for name in ("iid", "bym2", "nnsd")]
    + [slow(name, {}) for name in ("icar_sparse", "sd_sparse", "nnsd_paper")]
    + [("icar_spectral", {"se": None}), slow("nn", {"se": None})]
    + [("icar_poisson", {}), ("bym2_binomial", {})],
)
def test_a_consistent_edit_of_a_tuned_program_raises_no_alarm(tmp_path, name, more):
    change = ("is_observed ./ (v +", "is_observed ./ (4 * v +")
    fit = fit_tuned(tmp_path, name, "functions/marginal.stan", *change, **more)
    assert not said(fit)
    assert np.isfinite(fit.diagnostics["elpd_loo"])


@pytest.mark.parametrize(
    "likelihood",
    [
        "count ~ poisson(exposure .* exp(mu));",
        "target += to_vector(count) .* mu - exposure .* exp(mu);",
        "for (i in 1:N) if (i > 0) count[i] ~ poisson(exposure[i] * exp(mu[i])) T[0, 999];",
    ],
)
def test_dropped_constants_raise_no_alarm(tmp_path, likelihood):
    (file := tmp_path / "own.stan").write_text(f"""
    data {{ int N; array[N] int count; vector[N] exposure; }}
    parameters {{ vector[N] mu; }}
    model {{ mu ~ normal(-2, 1); {likelihood} }}
    generated quantities {{
      vector[N] log_lik;
      for (i in 1:N) log_lik[i] = poisson_lpmf(count[i] | exposure[i] * exp(mu[i]));
    }}
    """)
    fit = quiet_fit("events ~ 1", AREAS, family="poisson", exposure="people", stan_file=file)
    assert not said(fit)


def test_a_program_that_cannot_be_checked_says_so(tmp_path):
    (file := tmp_path / "own.stan").write_text("""
    data { int N; vector[N] y; }
    transformed data { vector[N] unit = (y - mean(y)) / sd(y); }
    parameters { vector[N] theta; }
    model { theta ~ std_normal(); unit ~ normal(theta, 0.5); }
    generated quantities { vector[N] mu = mean(y) + sd(y) * theta; }
    """)
    assert "could not be checked" in said(quiet_fit("y ~ 1", AREAS, se="se", stan_file=file))


def test_generated_quantities_that_fail_cost_only_themselves(tmp_path):
    positive = "lognormal_lpdf(y + 3 | log(mu + 3), se / 5)"
    fit = fit_plain(tmp_path, "iid", "normal_lpdf(y | mu, se)", positive, draws=100)
    assert "generated quantities of iid.stan fail" in said(fit)
    assert np.corrcoef(fit.estimates["mean"], AREAS["y"])[0, 1] > 0.9


def test_a_prior_that_the_program_sets_is_reported(tmp_path):
    change = ("sigma_mu ~ scale_prior(prior_sigma_mu);", "sigma_mu ~ normal(0, 0.01);")
    fit = fit_tuned(tmp_path, "iid", "", *change, priors={"sigma_mu": "half_normal(5)"})
    assert "The --prior for sigma_mu is not used" in said(fit)
    line = "set by the program: sigma_mu ~ normal(0, 0.01);"
    assert fit.run.priors == {"sigma_mu": line}
    assert line.rstrip(";") in (fit.save(tmp_path / "fit") / "report.html").read_text()
    with pytest.warns(arealstan.ConvergenceWarning):
        again = arealstan.refit(arealstan.load(tmp_path / "fit"), progress=False)
    assert (again.run.priors, again.run.notes) == (fit.run.priors, fit.run.notes)
    assert again.summary().equals(fit.summary())
