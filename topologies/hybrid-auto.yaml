# On documents of mixed sizes, hybrid-auto does as well as the best fixed group size, without being told which.
topology:
  degree: 2
  link: { delay: 1ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3, utilization: 90% } }
    - { name: national, uplink: { hops: 10 } }
transport: tcp
connections: persistent
schemes: [hierarchical, hybrid-2, hybrid-4, hybrid-8, hybrid-auto]
freshness: { update_period: 4s }
workload:
  documents: 200
  size: { lognormal: { mean: 30kB, sd: 60kB }, max: 500kB }
  rate: 10/s
  warmup: 8s
  duration: 12s
# The best fixed size is 4. The two lie too close together for one run to rank them.
expect:
  - hybrid-auto.total_ms.mean < hierarchical.total_ms.mean
  - hybrid-auto.total_ms.mean < hybrid-2.total_ms.mean
  - hybrid-auto.total_ms.mean < hybrid-8.total_ms.mean
