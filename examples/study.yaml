# tep batch examples/study.yaml --out runs/study
name: IEEE-24 under three futures
case: ieee24
options: {security: true}
sweep:
  demand.growth: [3%, 5%, 7%]
  losses: [false, true]
  seed: {from: 1, to: 5}
