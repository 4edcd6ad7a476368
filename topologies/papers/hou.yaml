# Hou et al.: one document with a TTL on a chain of ten caches, for `--engine simulate,model`.
# Every level has clients, the fewest at the leaf. A hop costs 1 ms there and back, so a time in ms counts hops.
# Try `--set freshness.min_remaining=18min`, or `--set topology.tiers.level10.freshness.prefetch_below=18min`.
topology:
  degree: 1
  link: { delay: 500us }
  access: { delay: 0ms }
  tiers:
    - { name: level10, rate: 1/h }
    - { name: level9, rate: 2/h }
    - { name: level8, rate: 3/h }
    - { name: level7, rate: 4/h }
    - { name: level6, rate: 5/h }
    - { name: level5, rate: 6/h }
    - { name: level4, rate: 7/h }
    - { name: level3, rate: 8/h }
    - { name: level2, rate: 9/h }
    - { name: level1, rate: 10/h }
connections: persistent
freshness: { ttl: 1h }
workload: { documents: 1, warmup: 10h, duration: 10000h }
