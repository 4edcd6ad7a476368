# One site: small memory frontends that each hold the hottest documents, over disk backends that each hold a shard.
topology:
  link: { delay: 0.5ms, bandwidth: 10Gbit/s }
  access: { delay: 10ms }
  nodes:
    - { name: frontend, count: 4, parent: backend, select: hash, cache: { capacity: 2MB, eviction: s3-fifo } }
    # A disk reads more slowly than the network sends, and `egress` stands for that.
    - { name: backend, count: 4, uplink: { delay: 40ms }, egress: 200Mbit/s, cache: { capacity: 10MB, eviction: fifo } }
transport: tcp
connections: persistent
workload:
  documents: 2000
  zipf: 0.9
  size: { lognormal: { mean: 20kB, sd: 30kB }, max: 500kB }
  rate: 200/s
  warmup: 10s
  duration: 6s
expect:
  # A frontend holds a twentieth of the bytes, and spares the disks about half of the requests.
  - served_by.frontend > 40%
  - origin.offload > 85%
