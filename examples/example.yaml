# yaml-language-server: $schema=../workflow/schemas/sweep.schema.json
# Edit it, or put more files beside it. `resketch list` gives every experiment, sketch and problem.
experiment: least_squares
trials: 200
parameters:
  problem: {kind: geometric, n: 2000, d: 20}    # or {kind: file, path: table.csv, target: price}, beside this file
  sketch: [gaussian, srtt, countsketch]
  k: {from: 50, to: 800, points: 5, scale: log}
require: {ratio: 1.05, probability: 0.95}
