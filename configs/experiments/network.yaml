about: Time against workers and link rate, for hash partitions, locality and groups
source: Volley's own; the papers vary neither the rate nor the partitions.
inputs:
  social: {kind: power-law, vertices: 200000, edges: 800000, communities: 64}
panels:
  - title: Walks by workers, at 200 Mbit/s
    run: ppr {social} --undirected --sample {20000} --top 5 --walks 256 --workers {x} --link-rate 200Mbit --link-delay 100us
    x: {label: workers, values: [2, 4, 8, 16]}
    series: &layouts
      - {name: hash, run: --partition hash}
      - {name: locality, run: --partition locality}
      - {name: "hash, groups of 2", run: --partition hash --group-size 2}
      - {name: "locality, groups of 2", run: --partition locality --group-size 2}
    measures: &measures [time, link time, load time, traffic per worker]
  - title: Walks by link rate, on 8 workers
    run: ppr {social} --undirected --sample {20000} --top 5 --walks 256 --workers 8 --link-rate {x}Mbit --link-delay 100us
    x: &rates {label: Mbit/s, values: [100, 1000, 10000]}
    series: *layouts
    measures: *measures
  - title: Hop distances by link rate, on 8 workers
    run: sssp {social} --undirected --unweighted --summary --sample 1024 --workers 8 --link-rate {x}Mbit --link-delay 100us
    x: *rates
    series: *layouts
    measures: *measures
