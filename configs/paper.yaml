# The set-up of the multi-task processing paper: hash-partitioned workers, and
# batches of walks that are each the largest that fits in memory.
#
#   volley ppr examples/friends.csv --config configs/paper.yaml
workers: 4
partition: hash
split: walks
batches: fit
spill: off
memory: 1GiB
report: [plan.json, plan.html]
