# How large should the edge caches be, and does sharing make up for small ones?
topology:
  link: { delay: 2ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: edge, uplink: { degree: 4 } }
    - { name: parent, uplink: { delay: 20ms }, cache: { capacity: 3MB } }
transport: tcp
connections: persistent
schemes: [hierarchical, hybrid-4]
workload: { documents: 500, size: 10kB, rate: 250/s, warmup: 1s, duration: 1s }
sweep:
  topology.tiers.edge.cache.capacity: [250kB, 500kB, 1MB]
replications: 3
expect:
  # At every size, neighbours take work off the parent.
  - hybrid-4.served_by.parent < hierarchical.served_by.parent
