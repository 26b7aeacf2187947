about: Memory per worker against workload, batches and workers
source: Multi-Task Processing in Vertex-Centric Graph Systems, table 2.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
panels:
  - title: 4 workers
    run: ppr {social} --undirected --sample {20000} --top 5 --split walks --partition hash --spill off --batches {x} --workers 4
    worker-mib: 16
    core-mbit: 2000
    x: &batches {label: batches, values: [1, 2, 4]}
    series: &workloads
      - {name: 64 walks, run: --walks 64}
      - {name: 256 walks, run: --walks 256}
      - {name: 768 walks, run: --walks 768}
    measures: &measures [memory per worker, time, link time, traffic per worker]
  - title: 8 workers
    run: ppr {social} --undirected --sample {20000} --top 5 --split walks --partition hash --spill off --batches {x} --workers 8
    worker-mib: 16
    core-mbit: 2000
    x: *batches
    series: *workloads
    measures: *measures
