# A CDN's edge sites with and without an origin shield.
#
# Under `direct`, each edge fetches from the origin on its own way, which is shorter than that by the shield.
topology:
  link: { bandwidth: 1Gbit/s }
  access: { delay: 5ms }
  nodes:
    - { name: shield, uplink: { delay: 40ms }, cache: { capacity: 200MB } }
    - { name: frankfurt, tier: edge, parent: shield, uplink: { delay: 2ms }, direct: { delay: 41ms } }
    - { name: amsterdam, tier: edge, parent: shield, uplink: { delay: 4ms }, direct: { delay: 39ms } }
    - { name: paris, tier: edge, parent: shield, uplink: { delay: 5ms }, direct: { delay: 38ms } }
    - { name: london, tier: edge, parent: shield, uplink: { delay: 7ms }, direct: { delay: 36ms } }
    - { name: stockholm, tier: edge, parent: shield, uplink: { delay: 11ms }, direct: { delay: 48ms } }
    - { name: madrid, tier: edge, parent: shield, uplink: { delay: 14ms }, direct: { delay: 43ms } }
cache: { capacity: 10MB }
transport: tcp
connections: persistent
schemes: [direct, hierarchical]
workload:
  documents: 2000
  zipf: 0.9
  size: { lognormal: { mean: 30kB, sd: 40kB }, max: 1MB }
  rate: 100/s
  uncacheable: 2%
  warmup: 5s
  duration: 10s
expect:
  - hierarchical.origin.bytes < direct.origin.bytes
  - hierarchical.total_ms.mean < direct.total_ms.mean
  - hierarchical.hit_ratio >= 80%
