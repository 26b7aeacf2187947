about: Two batches of unequal size, for one workload
source: Multi-Task Processing in Vertex-Centric Graph Systems, figure 9.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
panels:
  - title: 640 walks in two batches
    run: ppr {social} --undirected --sample {20000} --top 5 --walks 640 --split walks --partition hash --workers 2 --batches {x}
    worker-mib: 32
    core-mbit: 2000
    x: {label: batch sizes, values: ["64,576", "192,448", "320,320", "384,256", "448,192", "576,64"]}
    series:
      - {name: in memory, run: --spill off}
      - {name: may spill, run: --spill auto --no-spill-cache}
    measures: [time, memory per worker, residual per worker, spilled]
