# Busari and Williamson: a parent's policy above two LRU children, for `--engine simulate`.
# The workload is a tenth of theirs. It is not stationary, so it has no warm-up.
topology:
  degree: 2
  tiers:
    - { name: child }
    - { name: parent }
cache: { capacity: 64MiB }
workload:
  documents: 300000
  zipf: 0.75
  total_rate: 1000/s
  duration: 1000s
  prowgen: { one_timers: 70%, stack: 1000 }
  size: { lognormal: { mean: 7kB, sd: 11kB }, pareto: { share: 20%, min: 10kB, index: 1.3 }, max: 50MiB }
timing: instant
sweep: { topology.tiers.parent.cache.eviction: [lru, lfu-aging, gd-size] }
