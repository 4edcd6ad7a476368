# Four shields as replicas that take turns, or as shards behind a hash: the same memory, and far less origin load.
topology:
  link: { bandwidth: 1Gbit/s }
  access: { delay: 5ms }
  tiers:
    - { name: edge, count: 8, uplink: { delay: 10ms }, cache: { capacity: 1MB } }
    - { name: shield, count: 4, uplink: { delay: 40ms }, cache: { capacity: 4MB } }
transport: tcp
connections: persistent
workload: { documents: 1000, zipf: 0.8, size: 20kB, rate: 80/s, warmup: 8s, duration: 6s }
sweep: { topology.tiers.edge.select: [round-robin, hash] }
expect:
  - errors == 0
