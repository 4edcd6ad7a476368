# Department proxies on a campus: alone, as an ICP mesh, or behind a border cache.
topology:
  link: { delay: 1ms, bandwidth: 1Gbit/s }
  tiers:
    - { name: department, uplink: { degree: 8 }, cache: { capacity: 4MB } }
    - { name: border, uplink: { delay: 25ms, bandwidth: 100Mbit/s }, cache: { capacity: 32MB } }
transport: tcp
connections: persistent
schemes: [edge-only, distributed, hierarchical]
discovery: icp
workload:
  documents: 4000
  size: { lognormal: { mean: 15kB, sd: 20kB }, max: 500kB }
  rate: 50/s
  uncacheable: 10%
  warmup: 4s
  duration: 8s
expect:
  # Asking the neighbours spares the uplink, with no further machine.
  - distributed.origin.bytes < edge-only.origin.bytes
  - distributed.served_by.department-peer > 20%
