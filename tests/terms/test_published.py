"""Terms against other packages' saved fits of public data: INLA's, and glmmTMB's."""

import numpy as np
import pandas as pd
import pytest

from tests.maps import quiet_fit
from tests.tiers import slow

SEASON, WALK = "cyclic(month, by=meso_code)", "rw1(year)"
DENGUE = {
    "list_4": f"tmin_l1 + pdsi_l1 + {WALK}",
    "cov_4": "tmin_l1 + pdsi_l1 + (1 | year)",
    "cov_8": "tmin_l1 + (0 + pdsi_l1 | main_climate) + (1 | year)",
    "test_3": f"rw2(tmin_l2) + {WALK}",
    "test_6": f"rw2(tmin_l2) + rw2(pdsi_l2) + {WALK}",
    "test_8": f"tmin_l2 * pdsi_l2 + {WALK}",
    "test_9": f"pdsi_l2 + (0 + tmin_l2 | main_climate) + {WALK}",
}
BINS = [0, *((np.arange(1, 10) - 3 / 8) / (9 + 1 / 4)), 1]
"""The quantiles at which INLA cuts a covariate into ten bins."""
OURS = {"month": SEASON, "slope": "main_climate:{}", "curve": "rw2({})"}


def dengue_rows(folder, name):
    """INLA took an empty lag as 0. Its `test` fits had them from the year before."""
    rows = pd.read_csv(folder / "dengue.csv")
    if not name.startswith("test"):
        return rows.fillna(0)
    keys = ["micro_code", "year", "month"]
    climate = pd.concat([pd.read_csv(folder / "climate_2000.csv"), rows]).sort_values(keys)
    lagged = climate.set_index(keys).groupby("micro_code")[["tmin", "pdsi"]].shift(2)
    return rows.drop(columns=["tmin_l2", "pdsi_l2"]).join(lagged.add_suffix("_l2"), on=keys)


def dengue_fit(folder, name):
    rows, right, vague = dengue_rows(folder, name), DENGUE[name], "gamma_precision(0.01, 0.01)"
    priors = {"sigma": f"pc({0.5 / 0.31}, 0.01)", "phi": f"pc(0.5, {2 / 3})", "size": "pc_gamma(7)"}
    priors |= {f"sd[{SEASON}]": vague, f"sd[{WALK if WALK in right else 'year'}]": vague}
    for x in ("pdsi_l1", "tmin_l2", "pdsi_l2"):
        if f"{x} |" in right:
            priors[f"sd[main_climate:{x}]"] = "gamma_precision(1, 5e-5)"
        if f"rw2({x})" in right:
            rows[x] = rows[x].groupby(pd.qcut(rows[x], BINS), observed=True).transform("median")
            # INLA's precision is for a step of 1, and ours is for the median step.
            step = np.median(np.diff(np.unique(rows[x])))
            priors[f"sd[rw2({x})]"] = f"gamma_precision(1, {5e-5 * step**3})"
    options = {"family": "nbinomial", "exposure": "population", "model": "bym2", "preset": "inla"}
    options |= {"data": rows, "id": "micro_code", "priors": priors, "engine": "quadrature"}
    formula = f"dengue_cases ~ {right} + {SEASON}"
    return quiet_fit(formula, folder / "microregions.gpkg", draws=2000, **options)


def dengue_pairs(folder, name, fit):
    """For each kind of effect: our means and sds, and INLA's."""
    fixed, random = (
        pd.read_csv(folder / f"{x}_effects.csv").query(f"fit == {name!r}")
        for x in ("fixed", "random")
    )
    if "rw2" in DENGUE[name]:  # there our intercept is at x = 0, and INLA's is amid the curve
        fixed = fixed[fixed["term"] != "(Intercept)"]
    if len(fixed):
        yield "beta", fit.summary().loc[[f"beta[{x.strip('()')}]" for x in fixed["term"]]], fixed
    terms, areas = fit.terms(), fit.effects().drop_duplicates("micro_code")
    for effect, theirs in random.groupby("effect"):
        kind, _, column = effect.partition("_")
        if effect == "space_total":
            ours = areas.rename(columns={"effect": "mean", "effect_sd": "sd"})
            yield effect, ours.sort_values("micro_code"), theirs.sort_values("level")
        elif kind != "space":
            label = OURS.get(kind, WALK if WALK in DENGUE[name] else "year").format(column)
            ours = terms[terms["term"] == label]
            if kind == "curve":  # INLA centres it over the bins, and we over the rows
                np.testing.assert_allclose(ours["x"], theirs["level"].astype(float), atol=1e-4)
                ours = ours.assign(mean=ours["mean"] - ours["mean"].mean())
            yield effect, ours, theirs


MARKS = {name: [pytest.mark.slow] for name in DENGUE} | {"list_4": []}
MARKS["test_6"].append(pytest.mark.xfail(strict=True, reason="docs/checks.md has the difference"))


@pytest.mark.parametrize("name", [pytest.param(x, marks=MARKS[x]) for x in DENGUE])
def test_dengue_agrees_with_inla(validation, name):
    folder = validation / "dengue_mato_grosso"
    fit, found = dengue_fit(folder, name), {}
    for effect, ours, theirs in dengue_pairs(folder, name, fit):
        gaps = (ours["mean"].to_numpy() - theirs["mean"]) / theirs["sd"]
        found[effect] = round(float(np.abs(gaps).max()), 3)
        if not effect.startswith("curve"):
            np.testing.assert_allclose(ours["sd"], theirs["sd"], rtol=0.1)
    print(name, found)
    assert fit.converged
    assert max(found.values()) < 0.2, found


@pytest.mark.parametrize("engine", ["quadrature", slow("nuts")])
@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
@pytest.mark.slow
def test_melanoma_agrees_with_glmmtmb_with_no_map(validation, family, engine):
    folder, options = validation / "europe_melanoma", {"family": family, "model": "none"}
    formula = "deaths ~ uvb + offset(log(expected)) + (1 | nation/region)"
    chain = {"warmup": 300} if engine == "nuts" else {}
    fit = quiet_fit(formula, folder / "melanoma.csv", engine=engine, draws=2000, **options | chain)
    fits, modes = (
        table[(table["package"] == "glmmTMB") & table["family"].str.startswith(family[0])]
        for table in map(pd.read_csv, (folder / "fits.csv", folder / "random_effects.csv"))
    )
    theirs, ours = fits[fits["sd_nation"].notna() & fits["sd_county"].isna()].iloc[0], fit.summary()
    for name, column in (("beta[Intercept]", "intercept"), ("beta[uvb]", "uvb")):
        assert abs(ours.loc[name, "mean"] - theirs[column]) < 0.2 * theirs[f"{column}_se"]
    # Theirs are modes, and a posterior of an sd from nine nations leans to the right.
    for name, column in (("sd[nation]", "sd_nation"), ("sd[nation:region]", "sd_region")):
        assert ours.loc[name, "lower"] < theirs[column] < ours.loc[name, "mean"]
    regions = fit.terms().query("term == 'nation:region'")
    number = regions["level"].str.split(":").str[1]
    mode = modes[modes["level"] == "region"].set_index("id")["mode"].rename(str)[number]
    gaps = (regions["mean"].to_numpy() - mode.to_numpy()) / regions["sd"]
    print(family, engine, ours.iloc[:, :2].round(4).to_dict("index"), gaps.abs().max())
    assert gaps.abs().max() < 0.2
