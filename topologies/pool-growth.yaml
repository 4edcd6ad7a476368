# A fourth shield joins a pool of three that is too small. It takes a quarter of the documents, and no others move.
#
# A member that is to join later is killed at the start, and restarted when it joins.
topology:
  link: { bandwidth: 1Gbit/s }
  access: { delay: 5ms }
  tiers:
    - { name: edge, count: 8, uplink: { delay: 10ms }, cache: { capacity: 400kB } }
    - { name: shield, count: 4, uplink: { delay: 40ms }, cache: { capacity: 2MB } }
transport: tcp
connections: persistent
# How soon the edges try a missing shield again, and so how soon they find the new one.
retry: 1s
workload: { documents: 1000, zipf: 0.7, size: 10kB, rate: 100/s, warmup: 6s, duration: 14s }
events:
  - { at: 0s, kill: shield-3 }
  - { at: 10s, restart: shield-3 }
expect:
  - errors == 0
