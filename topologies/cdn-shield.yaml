# A CDN's edge sites with and without an origin shield.
#
# `edge-only` leaves the shield's site as a router, so each edge fetches from the origin itself.
topology:
  access: { delay: 5ms }
  nodes:
    - { name: shield, uplink: { delay: 40ms, bandwidth: 200Mbit/s }, cache: { capacity: 200MB } }
    - { name: frankfurt, tier: edge, parent: shield, uplink: { delay: 2ms } }
    - { name: amsterdam, tier: edge, parent: shield, uplink: { delay: 4ms } }
    - { name: paris, tier: edge, parent: shield, uplink: { delay: 5ms } }
    - { name: london, tier: edge, parent: shield, uplink: { delay: 7ms } }
    - { name: stockholm, tier: edge, parent: shield, uplink: { delay: 11ms } }
    - { name: madrid, tier: edge, parent: shield, uplink: { delay: 14ms } }
cache: { capacity: 10MB }
connections: persistent
schemes: [edge-only, hierarchical]
workload:
  documents: 2000
  zipf: 0.9
  size: { lognormal: { mean: 30kB, sd: 40kB }, max: 1MB }
  rate: 100/s
  uncacheable: 2%
  warmup: 5s
  duration: 10s
expect:
  - hierarchical.origin.bytes < edge-only.origin.bytes
  - hierarchical.total_ms.mean < edge-only.total_ms.mean
  - hierarchical.hit_ratio >= 80%
