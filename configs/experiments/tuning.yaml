about: Full parallelism against the paper's planner and Volley's
source: Multi-Task Processing in Vertex-Centric Graph Systems, figure 12.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
  weighted: {kind: power-law, vertices: 20000, edges: 100000, weights: whole}
panels:
  - title: ppr
    run: ppr {social} --undirected --sample {20000} --top 5 --walks {x} --partition hash --workers 2 --spill off
    worker-mib: 43
    core-mbit: 2000
    x: {label: walks, values: [128, 256, 512, 1024]}
    series:
      - {name: one batch, run: --batches 1 --split walks}
      - {name: fit, run: --batches fit --split walks}
      - {name: auto, run: --batches auto}
    measures: &measures [time, batches, memory per worker]
  - title: sssp
    run: sssp {weighted} --undirected --summary --sample {x} --partition hash --workers 2 --spill off
    worker-mib: 43
    core-mbit: 2000
    x: {label: sources, values: [256, 512, 1024, 2048]}
    series:
      - {name: one batch, run: --batches 1}
      - {name: fit, run: --batches fit}
      - {name: auto, run: --batches auto}
    measures: *measures
