# Li et al.: placement rules on a tree of six levels, for `--engine simulate`.
# The depth, the degree and the slope are fitted: the authors do not state them. Their hops are `mean_hops` less 1.
# `--set 'topology.degree={min: 1, max: 3}'` draws a random tree, as they do.
topology:
  degree: 2
  tiers:
    - { name: level6 }
    - { name: level5 }
    - { name: level4 }
    - { name: level3 }
    - { name: level2 }
    - { name: level1 }
cache: { capacity: 100 objects }
workload: { documents: 10000, zipf: 0.9, size: 25kB, total_rate: 100/s, warmup: 2000s, duration: 2000s }
timing: instant
sweep: { placement: [lce, prob-0.5, prob-0.2, lcd, opt] }
