about: Replication, load time and run time of the vertex cuts
source: PowerGraph.
inputs:
  social: {kind: power-law, vertices: 60000, edges: 300000}
panels:
  - title: PageRank, 20 iterations
    run: pagerank {social} --undirected --iterations 20 --workers {x}
    x: {label: workers, values: [4, 9, 16, 25]}
    series:
      - {name: random, run: --partition random-cut}
      - {name: grid, run: --partition grid}
      - {name: oblivious, run: --partition oblivious}
      - {name: coordinated, run: --partition coordinated}
    measures: [replication, load time, time, traffic per worker]
