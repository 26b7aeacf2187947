about: Sync against async, for PageRank and for PPR from every vertex
source: Multi-Task Processing in Vertex-Centric Graph Systems, table 4.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
panels:
  - title: PageRank
    run: pagerank {social} --undirected --tolerance 1e-8 --partition hash --workers {x} --link-delay 1ms
    core-mbit: 2000
    x: &workers {label: workers, values: [1, 2, 4, 8, 16]}
    series: &modes
      - {name: sync, run: --mode sync}
      - {name: async, run: --mode async}
    measures: &measures [time, link time, traffic per worker]
  - title: PPR, 8 walks
    run: ppr {social} --undirected --sample {20000} --top 5 --walks 8 --batches 1 --partition hash --workers {x} --link-delay 1ms
    core-mbit: 2000
    x: *workers
    series: *modes
    measures: *measures
  - title: PPR, 512 walks
    run: ppr {social} --undirected --sample {20000} --top 5 --walks 512 --batches 1 --partition hash --workers {x} --link-delay 1ms
    core-mbit: 2000
    x: *workers
    series: *modes
    measures: *measures
