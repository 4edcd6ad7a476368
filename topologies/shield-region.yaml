# In which of three regions should the shield stand, and is it faster than none?
#
# Beside the origin it costs no edge anything. In Frankfurt it lowers the mean, and each miss of its own is slower.
# In Singapore it is slower than no shield.
topology:
  # For measured times, replace `places` by `round_trips: FILE`.
  places:
    virginia: [38.9, -77.4]
    frankfurt: [50.1, 8.7]
    singapore: [1.3, 103.8]
    new-york: [40.7, -74.0]
    london: [51.5, -0.1]
    sydney: [-33.9, 151.2]
  detour: 1.5
  origin_at: virginia
  link: { bandwidth: 1Gbit/s }
  access: { delay: 5ms }
  tiers:
    - { name: edge, count: 4, at: [new-york, london, frankfurt, sydney], cache: { capacity: 2MB } }
    - { name: shield, count: 1, cache: { capacity: 20MB } }
transport: tcp
connections: persistent
schemes: [direct, hierarchical]
workload: { documents: 500, zipf: 0.8, size: 20kB, rate: 100/s, warmup: 10s, duration: 4s }
sweep: { topology.tiers.shield.at: [virginia, frankfurt, singapore] }
expect:
  # Wherever it stands, it spares the origin.
  - hierarchical.origin.bytes < direct.origin.bytes
