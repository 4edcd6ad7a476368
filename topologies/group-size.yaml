# The best group size grows with the documents: hybrid-2 is fastest for small ones, and hybrid-4 for large ones.
# Larger groups cost hops, and spare the top of the backbone, which only large documents congest.
topology:
  degree: 2
  link: { delay: 1ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3, bandwidth: 35Mbit/s } }
    - { name: national, uplink: { hops: 10 } }
transport: tcp
connections: persistent
schemes: [hybrid-2, hybrid-4, hybrid-8]
freshness: { update_period: 4s }
workload: { documents: 100, rate: 5/s, warmup: 12s, duration: 12s }
sweep: { workload.size: [10kB, 30kB, 65kB] }
expect:
  - hybrid-2.connection_ms.mean < hybrid-4.connection_ms.mean
