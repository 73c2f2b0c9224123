"""The keys of a sweep file, other than the experiment's own parameters."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from resketch.components import Model
from resketch.language.claim import Claim
from resketch.values import Method

Limits = tuple[float | None, float | None] | None
"""The low and the high end of an axis. None leaves one end, or both, to be chosen from the data."""
Inches = Annotated[float, Field(ge=1, le=40)]
Scale = Literal["linear", "log"]


class Reference(Model):
    """A straight line across every panel, at one x or one y."""

    x: float | None = Field(default=None, description="an upright line")
    y: float | None = Field(default=None, description="a level line, in the units of the axis as it is drawn")
    label: str = Field(default="", description="its entry in the legend")

    @model_validator(mode="after")
    def _check_one_axis(self) -> Self:
        """Refuse a line that has both `x` and `y`, or neither."""
        if (self.x is None) == (self.y is None):
            raise ValueError("a reference line takes either `x` or `y`")
        return self


class Plot(Model):
    """How the sweep's figure is drawn. What is left out is chosen from the axes."""

    kind: Literal["whisker", "band", "histogram", "tail", "losses", "decay", "probability"] | None = Field(
        default=None,
        description="losses and decay are for bidirectional; probability for sketches that list their outcomes",
    )
    x: str | None = Field(
        default=None, description="band, losses, decay, probability: the numeric column on the x axis"
    )
    metric: tuple[str, ...] = Field(
        default=(), description="the metrics to draw, one panel each; by default the main ones"
    )
    panels: tuple[str, ...] | None = Field(default=None, description="the columns whose values get a panel each")
    shared_y: bool = Field(default=False, description="give all the panels of one metric the same y axis")
    statistic: Literal["median", "mean", "p99"] = Field(default="median", description="band: the line that is drawn")
    xscale: Scale | None = Field(default=None, description="by default log where the values span a decade or more")
    yscale: Scale | None = Field(default=None, description="likewise")
    xmax: float | None = Field(default=None, description="histogram: where the axis ends")
    bound: tuple[str, ...] = Field(default=(), description="tail, band: bounds to draw; see `resketch list papers`")
    fit: Literal["power", "gap"] | None = Field(default=None, description="band: a power law, or a·p1 + C/p1 + c")
    excess: bool | None = Field(
        default=None, description="band: draw ratio − 1; by default where ratios crowd near 1 and y is left open"
    )
    relative_to: str | None = Field(default=None, description="band, whisker: divide by the value of this sketch")
    title: str = Field(default="", description="above the figure; this and the labels may hold $mathtext$")
    xlabel: str | None = Field(default=None, description="in place of the x axis's own label")
    ylabel: str | None = Field(default=None, description="likewise")
    names: dict[str, str] = Field(default={}, description="what to call a parameter or a value: {srtt: DCT}")
    xlim: Limits = Field(default=None, description="[low, high] of the axis as it is drawn; null leaves an end open")
    ylim: Limits = Field(default=None, description="likewise")
    size: tuple[Inches, Inches] | None = Field(default=None, description="[width, height] of the figure, in inches")
    style: str | dict[str, Any] | None = Field(
        default=None, description="a matplotlib style: its name, a .mplstyle file, or rcParams as a mapping"
    )
    reference: tuple[Reference, ...] = Field(default=(), description="lines to add: {y: 1.05, label: goal}")


class Requirement(Model):
    """Find the smallest k at which P(ratio ≤ `ratio`) ≥ `probability`. Any metric may stand in place of `ratio`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float]

    ratio: float | None = Field(default=None, gt=0, description="the largest acceptable ratio; or name any metric")
    probability: float = Field(gt=0, lt=1, description="how often it must be met")
    confidence: float = Field(default=0.95, ge=0.5, lt=1, description="the confidence with which that is shown")

    def goals(self) -> dict[str, float]:
        """Return the largest acceptable value of each metric that is named. A valid sweep names just one."""
        goals = {}
        if self.ratio is not None:
            goals["ratio"] = self.ratio
        return goals | self.__pydantic_extra__  # any other metric is a key that the model does not declare


class SearchSettings(Model):
    """How hard to look, for the claims that have `for_all`."""

    inputs: int | None = Field(
        default=None, ge=1, le=10**7, description="to try for each claim and cell; by default 3,000, or fewer if costly"
    )


class Passage(Model):
    """A part of a title, a caption or the assumptions that is true of some cells alone."""

    text: str = Field(description="as in `caption`; a {{parameter}} takes its values from those cells")
    where: dict[str, Any] = Field(default={}, description="the text is left out unless a cell has these values")


class SweepFile(Model):
    """A sweep file. Its name is the sweep's name."""

    experiment: str = Field(description="what is measured")
    trials: int = Field(default=100, ge=1, description="trials per cell")
    seed: int | None = Field(default=None, ge=0, description="by default that of config.yaml")
    method: Method = Field(
        default="fast",
        description="literal forms each sketch and solves plainly; exact also works out each cell's whole law",
    )
    parameters: Any = Field(description="the experiment's parameters, or a list of such blocks")
    record: tuple[str, ...] = Field(default=(), description="optional metrics to keep as well")
    plot: Plot = Field(default=Plot(), description="the figure")
    require: Requirement | None = Field(default=None, description="ask for the smallest k that is good enough")
    claims: tuple[Claim, ...] = Field(default=(), description="statements to check against the trials")
    search: SearchSettings = Field(default=SearchSettings(), description="for claims with `for_all`")
    plugins: tuple[str, ...] = Field(
        default=(), description="Python files with your own sketches or experiments, relative to this file"
    )
    depends_on: tuple[str, ...] = Field(
        default=(), description="further files and folders on which the plug-ins depend, relative to this file"
    )
    title: str | tuple[str | Passage, ...] = Field(default="", description="the figure's heading in the report")
    caption: str | tuple[str | Passage, ...] = Field(
        default="", description="the text under it, or a list of its parts; {{k}} stands for the sweep's values of k"
    )
    paper: str = Field(default="", description="the paper that it belongs to: its heading in the report")
    citation: str = Field(default="", description="the line under that heading")
    headline: bool = Field(
        default=False, description="it regenerates a figure of that paper, so the report opens with it"
    )
    assumptions: tuple[str | Passage, ...] = Field(default=(), description="settings that the paper leaves open")
