# Personalized PageRank from three people. Each key is the name of a flag.
#
#   volley ppr examples/friends.csv --config configs/ppr.yaml
sources: [ada, eli, kim]
walks: 20000
top: 3
restart: 0.2
seed: 7
