# Hierarchical, distributed and hybrid caching on 64 leaves, from a cold start.
topology:
  degree: 2
  link: { delay: 5ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3 } }
    - { name: national, uplink: { hops: 10, bandwidth: 200Mbit/s } }
schemes: [hierarchical, distributed, hybrid-2]
workload: { documents: 400, zipf: 0.8, size: 10kB, rate: 10/s, duration: 8s }
