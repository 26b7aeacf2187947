// Package mirror decides which worker holds each arc, and so which vertices
// have copies where.
//
// Under hash and locality partitioning an arc lies with the owner of its source,
// unless the source has so many arcs that it is mirrored as in Pregel+: its arcs
// then lie with the owners of their targets. PowerGraph's vertex cuts place every
// arc on its own. In all cases a vertex's master copy is with its owner.
package mirror

import (
	"math"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
)

// Threshold returns the least degree at which mirroring a vertex sends less
// than combining does.
//
// A broadcast through mirrors costs at most one message per worker. Without
// them an arc's message is free whenever another arc on the same worker has the
// same target, and it is alone with probability exp(-meanDegree/workers). The
// two costs meet at workers * exp(meanDegree/workers), the rule of Pregel+.
func Threshold(meanDegree float64, workers int) int {
	return int(min(math.Ceil(float64(workers)*math.Exp(meanDegree/float64(workers))), math.MaxInt32))
}

// A Placer is called for the vertices in order. It sets holders[i] to the
// worker that gets the arc to targets[i], or returns false to leave all arcs
// with the vertex's owner.
type Placer func(vertex uint32, targets []uint32, holders []uint16) bool

// NewPlacer returns the placer of a partitioning. Unless that is a vertex cut, it
// mirrors vertices of at least the given degree, or none if that is not positive.
func NewPlacer(kind configs.Partition, degree int, owners csr.Owners, account *memory.Account) (Placer, error) {
	workers := owners.Workers()
	switch kind {
	case configs.RandomCut:
		return eachArc(func(u, v uint32) int { return int(hashPair(u, v) % uint64(workers)) }), nil
	case configs.Grid:
		return eachArc(gridCut(owners, workers)), nil
	case configs.Oblivious, configs.Coordinated:
		g, err := newGreedy(owners, kind == configs.Oblivious, account)
		return eachArc(g.place), err
	}
	withTargets := eachArc(func(_, v uint32) int { return owners.Of(v) })
	return func(vertex uint32, targets []uint32, holders []uint16) bool {
		return degree > 0 && len(targets) >= degree && withTargets(vertex, targets, holders)
	}, nil
}

func eachArc(place func(u, v uint32) int) Placer {
	return func(vertex uint32, targets []uint32, holders []uint16) bool {
		for i, target := range targets {
			holders[i] = uint16(place(vertex, target))
		}
		return true
	}
}
