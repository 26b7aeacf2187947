about: Traffic, its time at 10 Gbit/s, memory and barriers from 2 to 32 workers, with an estimate for Twitter
source: The graph's size is from table 1 of Multi-Task Processing in Vertex-Centric Graph Systems.
inputs:
  social: {kind: power-law, vertices: 100000, edges: 1760000}
  weighted: {kind: power-law, vertices: 100000, edges: 1760000, weights: whole}
panels:
  - title: Hash partitions
    x: {label: workers, values: [2, 4, 8, 16, 32]}
    series:
      - name: ppr, 64 walks a vertex
        run: ppr {social} --undirected --top 5 --walks 64 --batches 1 --partition hash --workers {x} --link-rate 10Gbit
      - name: sssp, 32 sources
        run: sssp {weighted} --undirected --summary --sample 32 --batches 1 --partition hash --workers {x} --link-rate 10Gbit
      - name: 3-hop, 512 sources
        run: khop {social} --undirected --summary --hops 3 --sample 512 --batches 1 --partition hash --workers {x} --link-rate 10Gbit
    measures: [traffic per worker, link time, memory per worker, barriers]
    estimate: {name: Twitter, arcs: 1.5e9}
