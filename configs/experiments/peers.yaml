about: Volley beside gonum, igraph, NetworKit, rustworkx, graph-tool, SciPy, GraphBLAS and RoutingKit
source: The same jobs on the same graphs, with their answers compared.
inputs:
  social: {kind: power-law, vertices: 600000, edges: 2000000}
  weighted: {kind: power-law, vertices: 600000, edges: 2000000, weights: whole}
  roads: {kind: grid, vertices: 490000, weights: whole}
  small: {kind: power-law, vertices: 10000, edges: 40000}
races:
  - {title: hops, job: distances, graph: social, sources: 4096}
  - {title: weighted, job: distances, graph: weighted, sources: 256}
  - {title: roads, job: distances, graph: roads, sources: 256}
  - {title: table, job: table, graph: roads, sources: 5000, targets: 5000}
  - {title: prepared table, job: table, graph: roads, sources: 5000, targets: 5000, prepared: true}
  - {title: 3-hop, job: khop, graph: social, sources: 16384}
  - {title: walks, job: ppr, graph: social, sources: 4096, flags: --walks 16384}
  - {title: push, job: ppr, graph: social, sources: 256, flags: --method push}
  # These take every vertex of a graph that has no more, as NetworKit and rustworkx must.
  - {title: closeness, job: closeness, graph: small, sources: 32768}
  - {title: betweenness, job: betweenness, graph: small, sources: 32768}
