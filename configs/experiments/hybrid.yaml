about: Sync, async and hybrid mode on links of 1 ms
source: PowerSwitch, figures 9, 12 and 14.
inputs:
  social: {kind: power-law, vertices: 60000, edges: 300000}
  roads: {kind: grid, vertices: 90000, weights: whole}
  picture: {kind: grid, vertices: 22500}
  evidence: {kind: priors, vertices: 22500}
panels:
  - title: Time by mode
    x: &modes {label: mode, values: [sync, async, hybrid]}
    series:
      - name: pagerank
        run: pagerank {social} --undirected --tolerance 1e-8 --partition hash --workers 2 --link-delay 1ms --mode {x}
      - name: lbp
        run: lbp {picture} --priors {evidence} --tolerance 1e-5 --partition hash --workers 2 --link-delay 1ms --mode {x}
      - name: sssp on roads
        run: sssp {roads} --undirected --summary --sample 32 --batches 1 --partition hash --workers 2 --link-delay 1ms --mode {x}
      - name: ppr
        run: ppr {social} --undirected --top 5 --walks 256 --batches 4 --partition hash --workers 2 --link-delay 1ms --mode {x}
      - name: push
        run: ppr {social} --undirected --method push --sample 256 --batches 1 --partition hash --workers 2 --link-delay 1ms --mode {x}
    measures: [time, barriers, switches, longest switch]
  - title: sssp over time
    run: sssp {roads} --undirected --summary --sample 32 --batches 1 --partition hash --workers 2 --link-delay 1ms --mode {x}
    x: *modes
    series: [{name: sssp}]
    measures: [time, switches]
    timeline: true
  - title: Colouring over time
    run: color {social} --partition hash --workers 2 --link-delay 1ms --mode {x}
    x: {label: mode, values: [serializable, async, hybrid]}
    series: [{name: color}]
    measures: [time, updates, switches]
    timeline: true
  - title: The cost of a switch
    run: ppr {social} --undirected --top 5 --walks {x} --batches 1 --partition hash --workers 2 --link-delay 1ms --mode hybrid
    x: {label: walks, values: [16, 64, 256]}
    series: [{name: ppr}]
    measures: [longest switch, switches, time]
