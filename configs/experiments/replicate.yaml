about: The whole graph on every worker against hash partitions
source: Multi-Task Processing in Vertex-Centric Graph Systems, figure 10.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
panels:
  - title: ppr, 512 walks
    run: ppr {social} --undirected --sample {20000} --top 5 --walks 512 --split walks --workers 2 --spill off --batches {x}
    worker-mib: 21
    core-mbit: 2000
    x: {label: batches, values: [1, 2, 4, 8, 16]}
    series:
      - {name: hash, run: --partition hash}
      - {name: replicate, run: --partition replicate}
    measures: [time, memory per worker, traffic per worker]
