# A shield 10 ms out of the way slows a miss on ideal links, and speeds it up over TCP.
#
# It splits one long slow start into two short ones, which run side by side.
topology:
  link: { bandwidth: 1Gbit/s }
  access: { delay: 10ms }
  tiers:
    - { name: edge, count: 1, uplink: { delay: 30ms }, direct: { delay: 50ms } }
    - { name: shield, count: 1, uplink: { delay: 30ms } }
connections: per-request
schemes: [direct, hierarchical]
# So many documents that every request misses.
workload: { documents: 1000000, zipf: 0, size: 300kB, rate: 10/s, duration: 4s }
sweep: { transport: [ideal, tcp] }
expect:
  - hit_ratio == 0
