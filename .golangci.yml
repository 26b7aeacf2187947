version: "2"

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - gocyclo
    - nilerr
    - nolintlint
    - revive
    - unconvert
  settings:
    # The direction of imports. A package stands for all below it; with a final
    # slash, for those alone. Tests may import anything.
    depguard:
      rules:
        tools: # Nothing builds on the command or the experiments.
          files:
            - "$all"
            - "!${config-path}/cmd/**"
            - "!${config-path}/examples/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/cmd
            - pkg: github.com/volley/volley/experiments
        test-helpers: # Only tests use the test helpers.
          files:
            - "$all"
            - "!${config-path}/internal/testkit/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/internal/testkit
        base: # The base knows no graph file, task or job.
          files:
            - "${config-path}/batching/**"
            - "${config-path}/lma/**"
            - "${config-path}/outofcore/**"
            - "${config-path}/internal/{atomicfile,census,chart,csr,dirlock,display,fault,generate,hybrid,link,machine,memory,options,raw,renumber,vector,version}/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/configs
            - pkg: github.com/volley/volley/graph
            - pkg: github.com/volley/volley/tasks
        shared: # Shared packages lie below the engine and the algorithms.
          files:
            - "${config-path}/batching/**"
            - "${config-path}/configs/**"
            - "${config-path}/internal/**"
            - "${config-path}/lma/**"
            - "${config-path}/mirror/**"
            - "${config-path}/outofcore/**"
            - "!${config-path}/internal/testkit/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/master
            - pkg: github.com/volley/volley/worker
            - pkg: github.com/volley/volley/tasks/
            - pkg: github.com/volley/volley/vertex
        graph: # Reading a graph knows no task, job or network.
          files:
            - "${config-path}/graph/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/configs
            - pkg: github.com/volley/volley/tasks
            - pkg: github.com/volley/volley/vertex
            - pkg: github.com/volley/volley/master
            - pkg: github.com/volley/volley/worker
            - pkg: github.com/volley/volley/internal/broker
            - pkg: github.com/volley/volley/internal/checkpoint
            - pkg: github.com/volley/volley/internal/link
            - pkg: github.com/volley/volley/internal/wire
            - pkg: github.com/nats-io
        formats: # A format reaches the builder only through the sink.
          files:
            - "${config-path}/graph/internal/format/*/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/graph/internal/build
            - pkg: github.com/volley/volley/graph/internal/sidefile
            - pkg: github.com/volley/volley/graph/internal/vgraph
        below-formats: # What formats share knows none of them.
          files:
            - "${config-path}/graph/internal/**"
            - "!${config-path}/graph/internal/format/*/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/graph/internal/format/
        algorithms: # An algorithm reaches the engine only through package tasks.
          files:
            - "${config-path}/tasks/**"
            - "${config-path}/vertex/**"
            - "${config-path}/internal/kit/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/batching
            - pkg: github.com/volley/volley/configs
            - pkg: github.com/volley/volley/internal/output
            - pkg: github.com/volley/volley/internal/reduce
            - pkg: github.com/volley/volley/internal/rows
            - pkg: github.com/volley/volley/master
            - pkg: github.com/volley/volley/worker
            - pkg: github.com/volley/volley/internal/broker
            - pkg: github.com/volley/volley/internal/checkpoint
            - pkg: github.com/volley/volley/internal/link
            - pkg: github.com/volley/volley/internal/wire
            - pkg: github.com/nats-io
        contract: # The contract and the vertex layer know no algorithm.
          files:
            - "${config-path}/tasks/*.go"
            - "${config-path}/vertex/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/tasks/
        engine: # The engine knows no algorithm.
          files:
            - "${config-path}/master/**"
            - "${config-path}/worker/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/tasks/
            - pkg: github.com/volley/volley/vertex
        worker: # A worker knows its master only through internal/wire.
          files:
            - "${config-path}/worker/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/master
        decisions: # These parts of the master decide, and leave the network to the others.
          files:
            - "${config-path}/master/internal/{bsp,placement,results,schedule}/**"
            - "!$test"
          deny:
            - pkg: github.com/volley/volley/internal/broker
            - pkg: github.com/volley/volley/internal/checkpoint
            - pkg: github.com/volley/volley/master/internal/batch
            - pkg: github.com/volley/volley/master/internal/cluster
            - pkg: github.com/volley/volley/master/internal/recovery
            - pkg: github.com/nats-io
    gocyclo:
      min-complexity: 25

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
