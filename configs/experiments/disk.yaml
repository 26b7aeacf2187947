about: Disk use and time against the number of batches, when messages may spill
source: Multi-Task Processing in Vertex-Centric Graph Systems, table 3.
inputs:
  social: {kind: power-law, vertices: 20000, edges: 100000}
panels:
  - title: ppr out of core
    run: ppr {social} --undirected --sample {20000} --top 5 --walks 512 --partition hash --workers 2 --no-spill-cache --batches {x}
    worker-mib: 8
    core-mbit: 2000
    x: {label: batches, values: [1, 2, 4, 8, 16, 32, 64, 128]}
    series:
      - {name: split by walks, run: --split walks}
      - {name: split by sources, run: --split sources}
    measures: [time, spilled, disk busy, disk queue, link time, barriers]
