about: What each batching costs at --price for a worker and hour
source: Multi-Task Processing in Vertex-Centric Graph Systems, figure 7.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
  weighted: {kind: power-law, vertices: 20000, edges: 100000, weights: whole}
panels:
  - title: 4 workers
    worker-mib: 16
    core-mbit: 2000
    x: {label: batches, values: [1, 2, 4, 8, 16]}
    series:
      - name: ppr
        run: ppr {social} --undirected --sample {20000} --top 5 --walks 512 --split walks --partition hash --workers 4 --spill off --batches {x}
      - name: sssp
        run: sssp {weighted} --undirected --summary --sample 512 --partition hash --workers 4 --spill off --batches {x}
    measures: [cost, time]
