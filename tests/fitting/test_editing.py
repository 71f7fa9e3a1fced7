"""Edited copies of the Stan programs go through the same pipeline."""

import shutil

import numpy as np
import pytest

import arealstan
from arealstan import InputError, StanError
from arealstan.programs import program
from tests.maps import grid, quiet_fit

AREAS = grid(3, 3)


@pytest.fixture
def copy(tmp_path):
    return arealstan.copy_stan("bym2", tmp_path / "my models")


def edit(file, old, new):
    text = file.read_text()
    assert text.count(old) == 1
    file.write_text(text.replace(old, new))
    return text[: text.index(old)].count("\n") + 1


@pytest.mark.parametrize("model", ["nnsd", "nn", "sd", "icar", "bym2", "iid"])
def test_an_unedited_copy_gives_the_shipped_result(tmp_path, model):
    copy = arealstan.copy_stan(model, tmp_path / "my models")
    ours = quiet_fit("y ~ x", AREAS, se="se", stan_file=copy, draws=25)
    shipped = quiet_fit("y ~ x", AREAS, se="se", model=model, draws=25)
    assert ours.run.model == model
    np.testing.assert_array_equal(ours.area_draws(), shipped.area_draws())


def test_new_data_and_parameters(copy, tmp_path):
    edit(copy, "}\ntransformed data", "  real shift;\n  vector[N] extra;\n}\ntransformed data")
    edit(copy, "}\ntransformed parameters", "  real theta;\n}\ntransformed parameters")
    edit(copy, "model {\n", "model {\n  theta ~ normal(shift + extra[2], 0.01);\n")
    extra = {"shift": 100, "extra": "people"}
    fit = quiet_fit("y ~ x", AREAS, se="se", stan_file=copy, stan_data=extra)
    assert fit.summary().loc["theta", "mean"] == pytest.approx(100 + AREAS["people"][1], abs=0.01)
    with pytest.raises(InputError, match=r"declares shift, extra.*--stan-data"):
        quiet_fit("y ~ x", AREAS, se="se", stan_file=copy)

    # The saved fit does not need the edited files.
    fit.save(tmp_path / "fit.nc")
    shutil.rmtree(copy.parent)
    with pytest.warns(arealstan.ConvergenceWarning):
        again = arealstan.refit(arealstan.load(tmp_path / "fit.nc"), progress=False)
    assert again.summary().equals(fit.summary())


@pytest.mark.parametrize(
    ("file", "old"),
    [("bym2.stan", "sigma ~ scale_prior"), ("blocks/bym2_scales.stan", "sigma * sqrt(phi);")],
)
def test_a_compile_error_points_at_the_user_s_line(copy, file, old):
    line = edit(copy.parent / file, old, f"oops + {old}")
    with pytest.raises(StanError, match="oops") as failure:
        quiet_fit("y ~ x", AREAS, se="se", stan_file=copy)
    assert f"{copy.parent / file}, line {line}" in str(failure.value)


def test_a_program_needs_only_to_return_mu(tmp_path):
    file = tmp_path / "plain.stan"
    file.write_text(
        "data { int N; vector[N] y; vector[N] v; }\nparameters { vector[N] mu; }\n"
        "model { mu ~ std_normal(); y ~ normal(mu, sqrt(v)); }\n"
    )
    fit = quiet_fit("y ~ 1", AREAS, se="se", stan_file=file, draws=2000)
    np.testing.assert_allclose(
        fit.estimates["mean"], AREAS["y"] / (1 + AREAS["se"] ** 2), atol=0.03
    )
    assert (fit.save(tmp_path / "fit") / "estimates.png").exists()
    file.write_text(file.read_text().replace("mu", "theta"))
    with pytest.raises(StanError, match="must return mu"):
        quiet_fit("y ~ 1", AREAS, se="se", stan_file=file)


def test_copying_never_overwrites_an_edit(copy):
    edit(copy, "model {\n", "model { // mine\n")
    with pytest.raises(InputError, match="would overwrite changes"):
        arealstan.copy_stan("bym2", copy.parent)
    assert "// mine" in copy.read_text()


def test_a_read_only_install_is_left_alone_and_gives_editable_copies(tmp_path, monkeypatch):
    installed = shutil.copytree(program.stan_folder(), tmp_path / "site packages" / "stan")
    files = sorted(installed.rglob("*"))
    for file in files:
        file.chmod(0o555)
    monkeypatch.setattr(program, "stan_folder", lambda: installed)
    quiet_fit("y ~ x", AREAS, se="se", model="iid")
    assert sorted(installed.rglob("*")) == files
    assert arealstan.copy_stan("iid", tmp_path / "mine").stat().st_mode & 0o200
