about: The updates that each iteration plan saves
source: Asymmetry in Large-Scale Graph Analysis, Explained.
inputs:
  social: {kind: power-law, vertices: 600000, edges: 1200000}
  roads: {kind: grid, vertices: 90000}
panels:
  - title: Components
    run: components --plan {x}
    x: {label: plan, values: [bulk, dependency, incremental, auto]}
    series: &graphs
      - {name: social, run: "{social}"}
      - {name: roads, run: "{roads}"}
    measures: &measures [updates, arcs read, time]
  - title: PageRank
    run: pagerank --undirected --plan {x}
    x: {label: plan, values: [bulk, dependency, delta, auto]}
    series: *graphs
    measures: *measures
