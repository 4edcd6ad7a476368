# One of eight hashed shields dies. Only its documents move, and the other seven take them over.
#
# The origin's load rises by about a quarter, since the pool is an eighth smaller.
topology:
  link: { bandwidth: 1Gbit/s }
  access: { delay: 5ms }
  tiers:
    - { name: edge, count: 8, uplink: { delay: 10ms }, cache: { capacity: 400kB } }
    - { name: shield, count: 8, uplink: { delay: 40ms }, cache: { capacity: 1MB } }
transport: tcp
connections: persistent
workload: { documents: 2000, zipf: 0.9, size: 10kB, rate: 100/s, warmup: 6s, duration: 14s }
events:
  - { at: 10s, kill: shield-3 }
expect:
  # An edge that is refused asks the next shield, so no client notices.
  - errors == 0
