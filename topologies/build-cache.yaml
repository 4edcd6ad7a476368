# A build cache in three offices: should they fetch from each other, or each from the cloud?
topology:
  access: { delay: 0.5ms, bandwidth: 1Gbit/s }
  nodes:
    - { name: vpn, cache: none, uplink: { delay: 30ms, bandwidth: 50Mbit/s } }
    - { name: berlin, tier: office, parent: vpn, uplink: { delay: 3ms, bandwidth: 500Mbit/s }, rate: 30/s }
    - { name: warsaw, tier: office, parent: vpn, uplink: { delay: 8ms, bandwidth: 200Mbit/s } }
    - { name: lisbon, tier: office, parent: vpn, uplink: { delay: 20ms, bandwidth: 100Mbit/s } }
cache: { capacity: 40MB }
transport: tcp
connections: persistent
schemes: [edge-only, distributed]
# A cold start, as after a toolchain update. Artifacts are named by their content, so they never change.
workload:
  documents: 300
  zipf: 0.6
  size: { lognormal: { mean: 100kB, sd: 150kB }, max: 2MB }
  rate: 15/s
  duration: 20s
expect:
  - distributed.origin.bytes < edge-only.origin.bytes
  - distributed.served_by.office-peer > 15%
