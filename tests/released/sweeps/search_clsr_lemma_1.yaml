# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: injectivity
trials: 2000
parameters: {subspace: {kind: random, n: 8, r: 1}, sketch: [rademacher, achlioptas], k: 64}
search: {inputs: 400}

paper: maillard-munos
title: "Lemma 1, for every vector"
caption: On a line, α and β are both ‖Au‖²/‖u‖².
claims:
  - name: Lemma 1
    source: paper
    says: ‖Au‖²/‖u‖² passes 1 + ε, and likewise 1 − ε, with probability at most exp(−M(ε²/4 − ε³/6)).
    let: {epsilon: [0.2, 0.4], bound: exp(-k*(epsilon**2/4 - epsilon**3/6))}
    check: [prob(beta - 1 >= epsilon) <= bound, prob(1 - alpha >= epsilon) <= bound]
    for_all: subspace
    draw: false
