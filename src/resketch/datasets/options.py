"""What a user can say about how a table is to be read. The readers need to know no more of a source."""

from typing import Literal

from pydantic import Field, InstanceOf

from resketch.components import Model, option
from resketch.datasets.layout import Layout

Name = str | int
"""A column or a sheet, by its name or by its number from 0."""


class Treatment(Model):
    """The options that say how a table becomes a matrix and a target. Every source has them."""

    target: Name | None = Field(default=None, description="the column or array to predict: a name, or a number from 0")
    drop: tuple[Name, ...] = option((), "columns to leave out")
    categorical: tuple[Name, ...] = option((), "columns to one-hot encode, whatever they look like")
    keep: tuple[Name, ...] = option((), "columns to use although they look like identifiers or dates")
    na_values: tuple[str | int | float, ...] = option((), "further values that mean 'missing'")
    missing: Literal["mean", "drop_rows", "error"] = option("mean", "what to do with a missing number")
    log_target: bool = option(False, "predict the target's logarithm")
    standardize: bool | None = option(None, "centre and scale; by default only a table that has a target")
    intercept: bool = option(False, "add a column of ones, so that each solve fits its own intercept")
    first_rows: int | None = option(None, "use only this many rows, from the top", ge=2)
    draw_target: bool = option(False, "where there is no target, draw one: Ax + e, both Gaussian and of equal norm")
    train_size: int | None = option(None, "training rows under the holdout protocol", ge=2)


class FileOptions(Treatment):
    """The options that say how a file becomes a table, together with those of `Treatment`."""

    path: str = Field(description="relative to the YAML file that names it")
    target_path: str | None = option(None, "a second file that holds the right-hand side alone")
    sheet: Name | None = option(None, "xlsx: the sheet, by name or by number from 0")
    variable: str | None = option(None, ".npz and .mat: the array that holds the features, or its struct")
    header: int | None = option(None, "the line that names the columns; 0 if none does", ge=0)
    footer: int | None = option(None, "how many rows at the end are not data", ge=0)
    delimiter: str | None = option(None, "one character, or 'tab' or 'whitespace'")
    decimal: Literal[".", ","] | None = option(None, "the decimal mark")
    encoding: str | None = option(None, "such as cp1250 or shift_jis")
    member: str | None = option(None, "an archive of several files: the one to read")
    transpose: bool = option(False, "arrays and images: exchange rows and columns")
    rhs: int | None = option(None, "which of several right-hand sides, from 0", ge=0)

    @property
    def first(self) -> Layout | None:
        """The layout of the table for which the file holds new rows, or None if the file stands by itself."""
        return None


class NewRowsOptions(FileOptions):
    """The options for reading new rows for a first table. Where they leave a choice, that table's layout decides."""

    layout: InstanceOf[Layout]

    @property
    def first(self) -> Layout:
        """The layout of the table for which the file holds new rows."""
        return self.layout
