# resketch run examples/my_sketch.yaml
plugins: [my_sketch.py]
experiment: least_squares
trials: 200
parameters:
  problem: heavy_rows
  sketch: [balanced, countsketch, gaussian]
  k: {from: 20, to: 640, points: 6, scale: log}
