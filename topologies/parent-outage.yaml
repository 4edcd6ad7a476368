# The only shield dies under load and comes back empty. The origin takes every edge's misses, and falls behind.
topology:
  link: { delay: 2ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: edge, uplink: { degree: 8, delay: 15ms }, cache: { capacity: 400kB } }
    - { name: shield, uplink: { delay: 40ms } }
transport: tcp
connections: persistent
# It answers 250 requests a second at most.
origin: { response_time: 40ms, concurrency: 10 }
workload: { documents: 300, zipf: 0.7, size: 10kB, rate: 50/s, warmup: 6s, duration: 14s }
events:
  - { at: 10s, kill: shield-0, for: 4s }
expect:
  # A dead cache is a router, so clients wait longer but see no error.
  - errors == 0
  - origin.offload < 90%
