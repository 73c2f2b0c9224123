# Every system with equal singular values attains this bound.
plugins: [functions.py]
experiment: least_squares
method: exact
record: [solution_error]
parameters: {problem: {kind: geometric, n: 3, d: 2, noise: 0}, algorithm: kaczmarz, step: 2}
claims:
  - name: Strohmer and Vershynin
    check: mean(solution_error**2) <= (1 - sigma(rank)**2/tail(0)**2)**step
    for_all: {problem: consistent}
