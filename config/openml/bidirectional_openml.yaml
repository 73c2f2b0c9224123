# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 100
parameters:
  dataset: [us_crime, topo_2_1, mercedes, superconductivity, music_origin]
  protocol: [fixed_design, holdout]
  p1: [1, 2, 4, 8, 16, 32, 64]
  row_fraction: [0.25, 0.5]
plot: {kind: losses, x: p1}

paper: lan-yang
title: "Our study: OpenML data"
caption: The losses and their gap against p₁, on {{dataset}}.
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
  - Missing numbers are set to their column's mean. Each data set's training size is set in datasets.yaml.
