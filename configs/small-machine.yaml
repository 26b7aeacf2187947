# Leaves most of a shared machine to others. It suits any job.
#
#   volley sssp examples/friends.csv --config configs/small-machine.yaml
workers: 2
memory: 512MiB
spill: auto
quiet: true
