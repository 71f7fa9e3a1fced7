"""The doors' keywords, typed for editors and mypy. options/ has their defaults and meanings."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict


class ReadingOptions(TypedDict, total=False):
    id: str | Sequence[str] | None
    data_id: str | Sequence[str] | None
    layer: str | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    missing: str | float | Sequence[str | float] | None
    as_is: str | Sequence[str] | None


class PreparingOptions(ReadingOptions, total=False):
    family: str | Sequence[str]
    se: str | Sequence[str | None] | None
    moe: str | Sequence[str | None] | None
    variance: str | Sequence[str | None] | None
    moe_level: float
    sample_size: str | Sequence[str | None] | None
    df: str | Sequence[str | None] | None
    population: str | Sequence[str | None] | None
    exposure: str | Sequence[str | None] | None
    trials: str | Sequence[str | None] | None
    suppressed: tuple[int, int] | str | None
    zero_se: str | None
    outcome: str | None
    joint: str | None
    error_correlation: float | Mapping[str, float] | None
    records: Any
    weights: str | None
    poststratify: Any
    count: str | None
    indicator: str | Sequence[str] | None
    time: str | Sequence[str] | None
    trend: str | None
    interaction: str | None
    period_length: float | None
    forecast: int
    strata: str | Sequence[str] | None
    standard: Any
    model: str | None
    latent: str | Sequence[str] | None
    positions: str | None
    varying: str | Sequence[str] | None
    covariate_se: Mapping[str, str] | None
    covariate_moe: Mapping[str, str] | None
    preset: str
    priors: Mapping[str, str | float] | None
    discrete: bool | None
    drop_incomplete: bool
    stan_file: str | os.PathLike[str] | None
    stan_data: Mapping[str, Any] | str | os.PathLike[str] | None
    contiguity: str
    snap: float | None
    edges: Any
    edges_by: str | None


class SamplingOptions(TypedDict, total=False):
    seed: int | None
    chains: int
    warmup: int | None
    draws: int
    target_accept: float | None
    max_depth: int | None
    cores: int | None


class ShowingOptions(TypedDict, total=False):
    per: float | Sequence[float | None] | None
    title: str | None
    label: str | Sequence[str | None] | None
    units: str | Sequence[str | None] | None
    threshold: float | Sequence[float | None] | None


class FittingOptions(PreparingOptions, SamplingOptions, ShowingOptions, total=False):
    engine: str
    level: float
    progress: bool
    cv_limits: Sequence[float] | str
