about: Two-phase locking, optimism, and their hybrid by degree
source: Graph Analytics Through Fine-Grained Parallelism.
inputs:
  social: {kind: power-law, vertices: 40000, edges: 400000}
panels:
  - title: PageRank
    run: pagerank {social} --undirected --tolerance 1e-8 --mode serializable --workers 1 --threads {x}
    x: &threads {label: threads, values: [1, 2, 4, 8]}
    series: &schedulers
      - {name: locking, run: --scheduler locking}
      - {name: optimistic, run: --scheduler optimistic}
      - {name: hybrid, run: --scheduler hybrid}
    measures: &measures [time, updates, aborts]
  - title: Colouring
    run: color {social} --mode serializable --workers 1 --threads {x}
    x: *threads
    series: *schedulers
    measures: *measures
