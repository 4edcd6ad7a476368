# Rodriguez et al. on 64 leaves, with documents that change daily, for `--engine simulate,model`.
topology:
  degree: 2
  link: { delay: 15ms }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3 } }
    - { name: national, uplink: { hops: 10 } }
schemes: [hierarchical, hybrid-2, hybrid-4, hybrid-8, distributed]
freshness: { update_period: 1day }
workload: { documents: 2000, zipf: 0.8, size: 10kB, rate: 400/day, warmup: 1day, duration: 5day }
