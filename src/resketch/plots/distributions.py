"""Plots of each cell's whole distribution: whiskers, histograms and tails."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from resketch.plots import claimed
from resketch.plots.measures import choose_heights, statistic
from resketch.plots.panel import Panel
from resketch.plots.style import GREY, GUARANTEES, MOST_NAMED, set_scale
from resketch.results.labels import format_number
from resketch.results.names import in_words
from resketch.theory import Discrete

_BINS = 60


def whisker(panel: Panel) -> None:
    ax, ends, label = panel.ax, list[float](), choose_heights(panel, "median")
    panel.legend.key(f"median, and 10th to 90th percentile, of {panel.trials}", marker="o")
    for row, cell in enumerate(panel.cells):
        middle, *reach = panel.height(cell, np.array(statistic(cell, panel.metric, "median")))
        colour, marker, name = GUARANTEES.get(cell.facts.get("guarantee") or "", (GREY, "D", ""))
        if np.isinf(reach[1]) and np.isfinite(middle):
            panel.mark_endless([middle], [row], colour)
            reach[1] = middle
        ax.plot(
            reach,
            [row, row],
            color=colour,
            marker="|",
            markersize=7,
            linewidth=1.6,
        )
        ax.plot(middle, row, color=colour, marker=marker, markersize=6)
        ends += filter(np.isfinite, reach)
        if name:
            panel.legend.series.setdefault(name, Line2D([], [], color=colour, marker=marker, markersize=6))
        if law := cell.law(panel.metric):
            exact: dict[str, Any] = {"color": "black", "marker": "^", "markersize": 3.5, "linestyle": "none"}
            ax.plot([panel.height(cell, law.quantile(q)) for q in (0.1, 0.5, 0.9)], [row + 0.25] * 3, **exact)
            panel.legend.key("the same percentiles of the exact law", **exact)
    ends += [at for row, cell in enumerate(panel.cells) for at in claimed.on_row(panel, cell, row, ends)]
    rows = range(0, len(panel.cells), -(-len(panel.cells) // 60))
    ax.set_yticks(rows, [panel.label(panel.cells[row]) for row in rows])
    ax.set(ylim=(len(panel.cells) - 0.4, -0.6), xlabel=label)
    ax.grid(False, axis="y")
    if not set_scale(ax, "x", panel.plot["xscale"], ends):
        ax.locator_params(axis="x", nbins=5)


def histogram(panel: Panel) -> None:
    """Densities are of all trials, so those beyond the axis lower the bars and are not spread over them."""
    ax, metric = panel.ax, panel.metric
    samples = (values[np.isfinite(values)] for values in (cell.values(metric) for cell in panel.cells))
    ends = np.array([np.quantile(values, [0, 0.995, 1]) for values in samples if len(values)] or [np.ones(3)])
    low, far, top = ends[:, 0].min(), ends[:, 1].max(), ends[:, 2].max()
    high = panel.plot["xmax"] or (top if top - low <= 1.5 * (far - low) else far)
    if high - low <= 1e-9 * abs(low):
        low, high = low - 0.05 * (abs(low) or 1), low + 0.05 * (abs(low) or 1)
    pad = 1e-6 * (high - low)  # so that an atom at either end is inside
    edges = np.linspace(low - pad, high + pad, _BINS + 1)
    width, kinds = edges[1] - edges[0], [cell.facts.get("guarantee") for cell in panel.cells]
    by_guarantee = len(set(kinds)) == len(kinds) and None not in kinds

    named, least = dict(panel.legend.series), 1.0
    for (cell,), style in list(panel.series()):
        colour, _, name = GUARANTEES[cell.facts["guarantee"]] if by_guarantee else (style["color"], "", "")
        look: dict[str, Any] = {"facecolor": to_rgba(colour, 0.45), "edgecolor": colour, "linewidth": 0.8}
        if cell.facts.get("guarantee") == "injection":
            look |= {"facecolor": "none", "hatch": "/////"}
        values = cell.values(metric)
        ax.stairs(np.histogram(values, edges)[0] / (len(values) * width), edges, fill=True, **look)
        beyond, least = np.mean(values > edges[-1]), 1 / (len(values) * width)
        label = ": ".join(filter(None, (name, panel.label(cell)))) or in_words(metric)
        named[label + (f" ({format_number(100 * beyond, 2)}% beyond the axis)" if beyond else "")] = Patch(**look)
        claimed.upright(panel, cell, colour, [low, high])
        if law := cell.law(metric):
            density = np.diff(law.cdf(edges)) / width
            exact: dict[str, Any] = {"color": "black", "linewidth": 0.9}
            if isinstance(law, Discrete):
                exact |= {"marker": "o", "markersize": 2.5, "linestyle": "none"}
            ax.plot(edges[:-1] + width / 2, np.where(density > least / 10, density, np.nan), **exact)
            panel.legend.key(
                f"exact {'atoms' if isinstance(law, Discrete) else 'law'}, averaged over each bin", **exact
            )
    panel.legend.series = panel.legend.series if panel.series_count() > MOST_NAMED else named
    ax.set(xlabel=panel.results.metrics[metric], ylabel=f"density of {panel.trials}")
    if panel.plot["yscale"] == "log":
        ax.set(yscale="log", ylim=(least / 2, None))


def tail(panel: Panel) -> None:
    ax, shown = panel.ax, []
    count = panel.cells[0].trials
    above = np.unique(np.concatenate([np.geomspace(1, count, 300), np.linspace(1, count, 200)]).round().astype(int))[
        ::-1
    ]
    panel.legend.key(f"measured in {panel.trials}")
    widths = np.linspace(2.4, 1.1, len(panel.cells)) if 1 < len(panel.cells) <= 8 else [1.3] * len(panel.cells)
    for ((cell,), style), width in zip(panel.series(marker="none"), widths, strict=True):  # equal curves both show
        ordered = np.sort(cell.values(panel.metric))
        if np.isinf(ordered[0]):
            continue
        points = np.minimum(ordered[count - above], ordered[np.isfinite(ordered)][-1])
        failed = np.isinf(ordered).mean()
        ax.step(
            [*points, points[-1]],
            [*np.maximum(above / count, failed), failed or 0.1 / count],
            where="pre",
            color=style["color"],
            linewidth=width,
        )
        shown += [points[0], points[-1]]
        if failed:
            panel.mark_endless([points[-1]], [failed], style["color"])
        if law := cell.law(panel.metric):
            grid = np.linspace(points[0], points[-1], 400)
            survival = 1 - law.cdf(grid)
            ax.plot(grid, np.where(survival > 0.1 / count, survival, np.nan), ":", color="black", linewidth=0.9)
            panel.legend.key("exact law", color="black", linestyle=":", linewidth=0.9)
        shown += claimed.upright(panel, cell, style["color"], points, tail=True)
        for title, bound in claimed.named_bounds(panel, cell).items():
            if bound.floor < 0.99:
                line = claimed.dash_for(panel, title)
                etas = np.geomspace(max(0.005, 1 / count), 1 - bound.floor, 80)
                thresholds = np.array([bound.threshold(eta) for eta in etas])
                panel.draw_bound(
                    f"bound of {title}", cell, thresholds, bound.floor + etas, style["color"], linestyle=line
                )
                shown += thresholds[np.isfinite(thresholds)].tolist()
    ax.set(
        yscale="log",
        ylim=(0.5 / count, 1.4),
        xlabel=panel.results.metrics[panel.metric],
        ylabel="probability of exceeding",
    )
    ax.minorticks_off()
    set_scale(ax, "x", panel.plot["xscale"], shown)
