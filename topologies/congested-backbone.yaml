# On a congested backbone, distributed caching transmits faster than hierarchical, and connects more slowly.
topology:
  degree: 2
  link: { delay: 2ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: institutional, uplink: { hops: 3 } }
    - { name: regional, uplink: { hops: 3, utilization: 80% } }
    - { name: national, uplink: { hops: 10 } }
transport: tcp
connections: persistent
schemes: [hierarchical, distributed]
freshness: { update_period: 4s }
# The documents fit in TCP's first window. Larger ones pay for slow start on the longer ways to peers.
workload: { documents: 200, size: 10kB, rate: 10/s, warmup: 8s, duration: 12s }
expect:
  - distributed.transmission_ms.mean < hierarchical.transmission_ms.mean
  - hierarchical.connection_ms.mean < distributed.connection_ms.mean
