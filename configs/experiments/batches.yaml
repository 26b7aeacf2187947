about: Time against the number of batches, by task, workload, workers and system
source: Multi-Task Processing in Vertex-Centric Graph Systems, figures 2 to 6 and 8.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
  weighted: {kind: power-law, vertices: 20000, edges: 100000, weights: whole}
  large: {kind: power-law, vertices: 80000, edges: 800000}
panels:
  - title: By task
    worker-mib: 43
    core-mbit: 2000
    x: &batches {label: batches, values: [1, 2, 4, 8, 16]}
    series:
      - name: ppr
        run: ppr {social} --undirected --sample {20000} --top 5 --walks 256 --split walks --partition hash --workers 2 --spill off --batches {x}
      - name: sssp
        run: sssp {weighted} --undirected --summary --sample 1024 --partition hash --workers 2 --spill off --batches {x}
      - name: khop
        run: khop {social} --undirected --summary --hops 4 --sample 16384 --partition hash --workers 2 --spill off --batches {x}
    measures: &measures [time, link time, memory per worker, messages per superstep]
  - title: ppr by workload
    run: &ppr ppr {social} --undirected --sample {20000} --top 5 --split walks --partition hash --batches {x}
    worker-mib: 43
    core-mbit: 2000
    x: *batches
    series:
      - {name: 64 walks, run: --walks 64 --workers 2 --spill off}
      - {name: 512 walks, run: --walks 512 --workers 2 --spill off}
      - {name: 1024 walks, run: --walks 1024 --workers 2 --spill off}
    measures: *measures
  - title: ppr by workers
    run: *ppr
    worker-mib: 11
    core-mbit: 2000
    x: *batches
    series:
      - {name: 2 workers, run: --walks 256 --workers 2 --spill off}
      - {name: 4 workers, run: --walks 256 --workers 4 --spill off}
      - {name: 8 workers, run: --walks 256 --workers 8 --spill off}
    measures: *measures
  - title: sssp by system
    run: sssp {weighted} --undirected --summary --sample 512 --partition hash --workers 2 --batches {x}
    worker-mib: 16
    core-mbit: 2000
    x: *batches
    series:
      - {name: plain, run: --mirror off --spill off}
      - {name: mirror, run: --mirror 16 --spill off}
      - {name: out-of-core, run: --mirror off --spill always --no-spill-cache}
      - {name: async, run: --mirror off --spill off --mode async}
    measures: [time, memory per worker, traffic per worker]
  - title: A larger graph with light workloads
    worker-mib: 43
    core-mbit: 2000
    x: *batches
    series:
      - name: ppr
        run: ppr {large} --undirected --sample {80000} --top 5 --walks 32 --split walks --partition hash --workers 2 --spill off --batches {x}
      - name: sssp
        run: sssp {large} --undirected --summary --sample 4096 --partition hash --workers 2 --spill off --batches {x}
    measures: [time, memory per worker, residual per worker]
