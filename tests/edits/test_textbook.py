"""Programs in the style of Stan's case studies run as they stand."""

import numpy as np
import pytest

import arealstan
from arealstan import InputError
from tests.edits.brute import edited
from tests.maps import archipelago, grid, quiet_fit

AREAS = grid(4, 4).assign(events=lambda a: np.round(a["people"] * np.exp(a["y"] / 2 - 2)))
COUNTS = {"family": "poisson", "exposure": "people", "draws": 1000, "warmup": 200}
TEXTBOOK = """
data {
  int<lower=0> N, N_edges, K;
  array[N_edges] int<lower=1, upper=N> node1;
  array[N_edges] int<lower=1, upper=N> node2;
  array[N] int<lower=0> y;
  vector<lower=0>[N] E;
  matrix[N, K] x;
  real<lower=0> scaling_factor;
}
parameters {
  real a;
  vector[K] b;
  real<lower=0> sigma;
  real<lower=0, upper=1> rho;
  vector[N] theta;
  sum_to_zero_vector[N] field;
}
transformed parameters {
  vector[N] eta_raw = a + x * b
      + sigma * (sqrt(1 - rho) * theta + sqrt(rho / scaling_factor) * field);
}
model {
  a ~ normal(0, 5);
  b ~ normal(0, 5);
  sigma ~ std_normal();
  theta ~ std_normal();
  target += -0.5 * dot_self(field[node1] - field[node2]);
  y ~ poisson_log(log(E) + eta_raw);
}
generated quantities {
  vector[N] mu = eta_raw;
}
"""


def written(folder, *changes):
    (file := folder / "textbook.stan").write_text(edited(TEXTBOOK, *changes))
    return file


@pytest.fixture(scope="module")
def shipped():
    priors = {"beta": "normal(0, 5)", "sigma": "half_normal(1)", "phi": "uniform"}
    return quiet_fit("events ~ x + s", AREAS, model="bym2", priors=priors, **COUNTS)


@pytest.mark.parametrize(
    ("mu", "words"),
    [
        ("eta_raw", None),
        ("E .* exp(eta_raw)", "is the expected count"),
        ("log(E) + eta_raw", "is the log of the expected count"),
    ],
)
def test_it_agrees_with_the_shipped_model_whatever_its_mu_is(tmp_path, shipped, mu, words):
    file = written(tmp_path, "mu = eta_raw", f"mu = {mu}")
    fit = quiet_fit("events ~ x + s", AREAS, stan_file=file, **COUNTS)
    assert fit.run.model == "bym2"
    gap = (fit.estimates["mean"] - shipped.estimates["mean"]) / shipped.estimates["sd"]
    assert gap.abs().max() < 0.15
    assert [words in note for note in fit.run.notes] == [True] * bool(words)


def test_a_relative_risk_called_mu_is_recognised_under_another_likelihood(tmp_path):
    changes = ("poisson_log(log(E) + eta_raw)", "neg_binomial_2(E .* exp(eta_raw), 30)")
    file = written(tmp_path, *changes, "mu = eta_raw", "mu = exp(eta_raw)")
    expected = AREAS.assign(people=AREAS["people"] * AREAS["events"].sum() / AREAS["people"].sum())
    fit = quiet_fit("events ~ x", expected, stan_file=file, **COUNTS)
    assert "is the rate itself" in fit.run.notes[0]
    assert np.average(fit.estimates["mean_original"], weights=AREAS["people"]) == pytest.approx(
        1, abs=0.1
    )


def test_names_are_told_apart_by_their_types(tmp_path):
    def data(declarations, formula="events ~ x + s"):
        (file := tmp_path / "own.stan").write_text(f"data {{ int N; {declarations} }}")
        options = {"family": "poisson", "exposure": "people", "model": "icar"}
        return arealstan.prepare(formula, AREAS, stan_file=file, **options).stan_data()

    theirs = data("int K; matrix[N, K] x; array[N] int y; vector[N] E;")
    assert (theirs["K"], theirs["y"]) == (2, AREAS["events"].tolist())
    assert theirs["E"] == AREAS["people"].tolist()
    np.testing.assert_array_equal(theirs["x"], AREAS[["x", "s"]])
    assert data("vector[N] x;", "events ~ s")["x"] == AREAS["s"].tolist()
    ours = data("int E; vector[N] y;")
    assert ours["E"] == 42
    np.testing.assert_allclose(ours["y"], np.log((AREAS["events"] + 0.5) / AREAS["people"]))
    with pytest.raises(InputError, match=r"declares x, pop,.*On offer are N, P.*node1"):
        data("vector[N] x; vector[N] pop;")


@pytest.mark.parametrize(
    ("areas", "message"),
    [
        (archipelago(), "only a connected map"),
        (AREAS.assign(events=AREAS["events"].drop(3)), r"1 area \(004\).*would take it as 0"),
        (AREAS.assign(events=["<5", *AREAS["events"][1:]]), "does not use count_most"),
    ],
)
def test_data_that_it_would_misread_are_refused(tmp_path, areas, message):
    with pytest.raises(InputError, match=message):
        quiet_fit("events ~ x", areas, stan_file=written(tmp_path), **COUNTS)
