# A regional cache dies under load and comes back empty.
topology:
  link: { delay: 2ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: edge, uplink: { degree: 4 }, cache: { capacity: 400kB } }
    - { name: regional, uplink: { degree: 2, delay: 15ms } }
    - { name: national, uplink: { delay: 40ms } }
# So few documents that the caches are warm before anything happens.
workload: { documents: 150, zipf: 0.7, size: 10kB, rate: 60/s, warmup: 6s, duration: 12s }
events:
  - { at: 9s, kill: regional-0 }
  - { at: 12s, restart: regional-0 }
expect:
  # Its edges are served from above meanwhile, and the origin hardly notices.
  - errors == 0
  - served_by.origin < 2%
