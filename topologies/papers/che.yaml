# Che et al.: four LRU leaves under one root, for `--engine simulate,model`.
# `--set placement=filter` is their cooperative architecture, and `--set workload.shift=300` their unlike leaves.
topology:
  degree: 4
  tiers:
    - { name: leaf, cache: { capacity: 200 objects } }
    - { name: root, cache: { capacity: 1200 objects } }
workload: { documents: 20000, zipf: 1.0, rate: 2/s, warmup: 12500s, duration: 25000s }
timing: instant
