"""A quicker form of a program over time, with the same posterior."""

from arealstan.programs.drafts import Draft

_NORMAL_SCORE = "      log_lik[i] = normal_lpdf(y[i] | mu[i] - gap[i], hypot(spread[i], se[i]));\n"


def tuned(draft: Draft) -> None:
    """The sampler's own axes make the effects independent, so their density needs no more."""
    draft.subtitle("Tuned for speed. To edit the model, start from `arealstan stan-code`.")
    draft.swap_line("vector[N] mu, mu_sd_raw;", "real density_raw;\nLINE")
    draft.swap("mu, mu_sd_raw;", "mu;")
    draft.swap_line(
        "mu_sd_raw = ", "density_raw = -0.5 * sum(square(x) ./ signal + log1p(signal));"
    )
    draft.swap("sum(log(mu_sd_raw));", "density_raw;")
    draft.swap(draft.between("  matrix[A, A] C_root", "  for (i in observed)"), "")
    if "vector[N] y;" in draft.source:
        draft.swap(draft.between("      vector[J] m = ", "    }\n  }\n"), _NORMAL_SCORE)
