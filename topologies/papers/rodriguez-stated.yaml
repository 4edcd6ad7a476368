# Rodriguez et al. with the parameters that they state: 4,161 caches, for `--engine model`.
# The printed figures do not follow from these; see rodriguez-fitted. A run from a cold start is one update period.
topology:
  degree: 4
  link: { delay: 15ms }
  access: { bandwidth: 100Mbit/s }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3, utilization: 80% } }
    - { name: national, uplink: { hops: 10, utilization: 95% } }
schemes: [hierarchical, distributed, hybrid-4, hybrid-16]
workload: { documents: 250000000, zipf: 0.8, size: 10kB, total_rate: 10000/s, uncacheable: 10%, duration: 1day }
model: { queue: md1 }
