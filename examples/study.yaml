# tep batch examples/study.yaml --out runs/study
name: IEEE-24 under three futures
case: ieee24
options: {security: true}
sweep:
  demand.reference_year: [1]  # loads grow from the case's own, which it otherwise reaches only in year 10
  demand.growth: [0.5%, 1%, 1.5%]
  losses: [false, true]
  seed: {from: 1, to: 5}
