"""Numbers such as -999, which stand for "no data" only where they are unlike their column."""

import re

import numpy as np

_LOOKS = re.compile(
    r"-[1789]|-?9{2,}(\.9+)?|-9\.9+|-(7{2,}|8{2,}|6{3,}|9{2,}[5-8])|9{3,}[78]|8{4,}"
    r"|-3276[78]|32767|65535|-?214748364[78]"
    r"|-?(1e\+(20|3\d)|(3\.4\d*|1\.7014\d*)e\+38|9\.969\d*e\+36|1\.797\d*e\+308)"
)
# Surveys use these too, but they are more often real.
_RARER = re.compile(r"-[2-6]|9?9[78]|-([1-5])\1{2,}(\.\1+)?")
_ENOUGH_TO_JUDGE = 8
_YEARS = (1600, 2100)


def find_sentinels(values: np.ndarray) -> tuple[list[float], list[float]]:
    """The values that are surely codes, and those that only may be."""
    values = values[np.isfinite(values)]
    distinct, repeats = np.unique(values, return_counts=True)
    # Seven digits, because a map's field often holds -999.9 in single precision.
    shown = [f"{x:.0f}" if x % 1 == 0 and abs(x) < 1e15 else f"{x:.7g}" for x in distinct.tolist()]
    suspect, rarer = (
        np.array([bool(looks.fullmatch(text)) for text in shown], dtype=bool)
        for looks in (_LOOKS, _RARER)
    )
    plain = values[~np.isin(values, distinct[suspect | rarer])]
    apart = [
        float(code)
        for code, count in zip(distinct[rarer], repeats[rarer], strict=True)
        if _stands_apart(code, count, plain)
    ]
    rest = values[~np.isin(values, [*distinct[suspect], *apart])]
    sure, doubtful = [], []
    if len(rest) > 1:
        for code, count in zip(distinct[suspect], repeats[suspect], strict=True):
            if _is_code(code, count, rest):
                sure.append(float(code))
            elif _may_be_code(code, count, rest):
                doubtful.append(float(code))
    in_company = bool(sure)
    for code in apart:
        (sure if in_company or code < -99 else doubtful).append(code)
    if _is_zero_among_years(rest):
        sure.append(0.0)
    return sure, doubtful


def _gap(code: float, rest: np.ndarray) -> float:
    return max(rest.min() - code, code - rest.max(), 0)


def _middle_spread(rest: np.ndarray) -> float:
    return float(np.ptp(np.percentile(rest, [25, 75])))


def _stands_apart(code: float, count: int, rest: np.ndarray) -> bool:
    if len(rest) < _ENOUGH_TO_JUDGE or np.ptp(rest) == 0:
        return False
    gap = _gap(code, rest)
    if code < 0 <= rest.min():
        return code < -99 or gap > max(6, _middle_spread(rest) if count > 1 else np.ptp(rest))
    return gap > 3 * np.ptp(rest) and not _is_long_tail(code, rest)


def _is_long_tail(code: float, rest: np.ndarray) -> bool:
    """Among skewed counts, the largest is often several times the next."""
    if rest.min() < 0 or not 0 < rest.max() < code:
        return False
    return bool(code / rest.max() < min(10, rest.max() / np.median(rest[rest > 0])))


def _is_code(code: float, count: int, rest: np.ndarray) -> bool:
    only_negative = code < 0 <= rest.min()
    if only_negative and code <= -99:
        return True
    gap, span = _gap(code, rest), np.ptp(rest)
    if abs(code) < 999 and (len(rest) < _ENOUGH_TO_JUDGE or span == 0):
        return False
    if only_negative and len(set(rest)) > 4:
        fractional = np.mean(rest % 1 > 0) > 0.5
        # Among whole numbers that come down near 0, one small negative is often a real fall.
        far = gap > max(_middle_spread(rest), span / 5, 0 if fractional else min(span, 12))
        if far or (count > 1 and (gap > 6 or fractional)):
            return True
    if count > 1 and abs(code) >= 99:
        return gap > span
    return gap > 3 * span and not 0 < code < 100 and not _is_long_tail(code, rest)


def _may_be_code(code: float, count: int, rest: np.ndarray) -> bool:
    if len(rest) < _ENOUGH_TO_JUDGE:
        return False
    gap = _gap(code, rest)
    if len(set(rest)) < 5:
        return code >= 99 and gap > 3 * np.ptp(rest) > 0
    if code < 0 <= rest.min():
        # A real -1 is the thin tail of its column: close to the rest, and rarer than they are.
        lowest = np.percentile(rest, 25) - rest.min()
        heaped = count > 1 and (count > np.sum(rest == rest.min()) or rest.max() > 30)
        return bool(heaped or gap > np.clip(lowest, 1, 10))
    if count > 1 and abs(code) >= 99:
        return gap > _middle_spread(rest) or (code <= -999 and count > 2)
    return gap > np.ptp(rest)


def _is_zero_among_years(values: np.ndarray) -> bool:
    years = values[values != 0]
    if not _ENOUGH_TO_JUDGE <= len(years) < len(values) or len(set(years)) < 5:
        return False
    return bool(_YEARS[0] < years.min() and years.max() < _YEARS[1])
