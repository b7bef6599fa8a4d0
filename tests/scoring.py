"""How a row of `sfcritpick` is judged against the true interface."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Score:
    """Errors and deviations in per cent, which are NaN if no angle was found.

    v2 is `good` within `tolerance` per cent. `angle_error` and `angle_sd` are in degrees, and
    count only where the ground has one true angle.
    """

    name: str
    v2_error: float
    v2_sd: float
    warned: bool
    tolerance: float
    depth_error: float = np.nan
    angle_error: float = np.nan
    angle_sd: float = np.nan

    @property
    def found(self):
        return bool(np.isfinite(self.v2_error))

    @property
    def good(self):
        return abs(self.v2_error) <= self.tolerance

    @property
    def covered(self):
        """Whether the truth is within two deviations."""
        return abs(self.v2_error) <= 2 * self.v2_sd

    @property
    def misleading(self):
        """Whether, with no warning, a result is past both the tolerance and three deviations."""
        far = not abs(self.v2_error) <= max(self.tolerance, 3 * self.v2_sd)
        far |= abs(self.angle_error) > max(self.tolerance, 3 * self.angle_sd)
        return self.found and far and not self.warned

    def __str__(self):
        notes = [word for word in ("warned", "misleading") if getattr(self, word)]
        errors = f"v2 {self.v2_error:6.2f} ±{self.v2_sd:5.2f}%"
        if np.isfinite(self.angle_error):
            errors += f"  angle {self.angle_error:6.2f} ±{self.angle_sd:5.2f}°"
        if np.isfinite(self.depth_error):
            errors += f"  depth {self.depth_error:5.1f}%"
        return f"{self.name:26} {errors if self.found else 'no angle'}  {', '.join(notes)}"


def rows_of(table):
    return [dict(zip(table.fields, values, strict=True)) for values in table.values]


def in_strata(name, row, true):
    """The score of a row, or of None if there is none, against a `strata.TrueInterface`."""
    if row is None or not row["found"]:
        return Score(name, np.nan, np.nan, False, 2.0)
    scale = 200 / (true.v2_least + true.v2_most)
    error = row["v2"] - np.clip(row["v2"], true.v2_least, true.v2_most)
    depth_error = 100 * (row["depth"] / true.depth - 1)
    return Score(name, scale * error, scale * row["v2_sd"], row["warning"] != 0, 2.0, depth_error)


def at_one_interface(name, row, v2, angle):
    """The score of a row over ground that has one true v2 (m/s) and angle (degrees)."""
    error = 100 * (row["v2"] / v2 - 1) if row["found"] else np.nan
    return Score(
        name, error, 100 * row["v2_sd"] / v2, row["warning"] != 0, 1.5,
        angle_error=row["angle"] - angle, angle_sd=row["angle_sd"],
    )  # fmt: skip


def nearest_row(rows, true, period):
    """The row of `all=y` that belongs to an interface, or None.

    With no delay given, t0 may be out by the pulse's length as well as by 3%.
    """
    near = [row for row in rows if abs(row["t0"] - true.t0) < 0.03 * true.t0 + period]
    return min(near, key=lambda row: (not row["found"], abs(row["t0"] - true.t0)), default=None)


def summary(scores):
    def count(quality):
        return sum(bool(getattr(score, quality)) for score in scores)

    errors = [abs(score.v2_error) for score in scores if score.found] or [np.nan]
    return (
        f"of {len(scores)} interfaces: v2 within {scores[0].tolerance:g}% in {count('good')}; "
        f"median error {np.median(errors):.2f}%, worst {max(errors):.2f}%; "
        f"within two deviations in {count('covered')} of {count('found')} found; "
        f"warned {count('warned')}; misleading {count('misleading')}"
    )
