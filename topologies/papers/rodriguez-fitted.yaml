# Rodriguez et al. with parameters fitted to their figures: 4,161 caches, for `--engine model`.
# The slope, the rate and the queue are inferred from the match: the authors do not state them.
# A run from a cold start is one update period.
topology:
  degree: 4
  link: { delay: 15ms }
  access: { bandwidth: 100Mbit/s }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3, utilization: 80% } }
    - { name: national, uplink: { hops: 10, utilization: 95% } }
schemes: [hierarchical, distributed, hybrid-4, hybrid-16]
workload: { documents: 250000000, zipf: 1.0, size: 10kB, total_rate: 1000/s, duration: 1day }
model: { queue: mm1 }
