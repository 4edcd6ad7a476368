# Everyone wants the same new file at once, and the origin's link is thin.
topology:
  link: { delay: 3ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: edge, uplink: { degree: 4 } }
    - { name: regional, uplink: { degree: 3, delay: 10ms } }
    - { name: shield, uplink: { delay: 30ms, bandwidth: 10Mbit/s } }
transport: tcp
connections: persistent
schemes: [edge-only, hierarchical]
workload: { documents: 100, size: 5kB, rate: 10/s, warmup: 4s, duration: 10s }
events:
  - { at: 7s, flash_crowd: { rate: 20/s, duration: 3s, size: 200kB } }
expect:
  # Requests share a fetch in flight, so the file crosses the thin link once for the whole tree, not once for each edge.
  - hierarchical.origin.bytes < 400kB
  - hierarchical.total_ms.p99 < edge-only.total_ms.p99
  - errors == 0
