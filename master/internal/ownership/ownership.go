// Package ownership decides which partition owns each vertex, and keeps what it
// has worked out for as long as the graph is loaded.
package ownership

import (
	"context"
	"errors"
	"slices"

	"github.com/volley/volley/configs"
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master/internal/locality"
	"github.com/volley/volley/master/internal/placement"
)

const (
	// Hashing spreads the work of each step more evenly, so it gives way only to
	// a cut of at most this share of its own.
	worthwhileCut = 0.75
	// Capacities differ a little from run to run, so they are rounded to such parts of the largest.
	shareSteps = 64
)

// An Assigner assigns the vertices of one graph.
type Assigner struct {
	edges    *csr.Adjacency
	directed bool
	account  *memory.Account

	clustering *locality.Clustering // nil if it is not kept

	// These are for the latest shares. Owners are zero until they are needed.
	shares        []int64
	tables        *memory.Account
	hashed, local csr.Owners
	cut, hashCut  float64 // the latter is negative until it is measured
}

// New returns an assigner that takes its memory from account.
func New(edges *csr.Adjacency, directed bool, account *memory.Account) *Assigner {
	return &Assigner{edges: edges, directed: directed, account: account.Sub(memory.Unlimited)}
}

// Assign completes a layout with its owners. They last until it is called for
// other capacities.
func (a *Assigner) Assign(ctx context.Context, l placement.Layout) (_ placement.Layout, err error) {
	if shares := sharesOf(l.Capacities); !slices.Equal(shares, a.shares) {
		a.forgetOwners()
		a.shares = shares
	}
	if l.Partition == configs.Locality {
		err = a.split(ctx)
		l.Owners, l.Cut = a.local, a.cut
		return l, err
	}
	if a.hashed == (csr.Owners{}) {
		a.hashed, err = csr.HashOwners(a.edges.Vertices, a.shares, l.Runs, a.tables)
	}
	l.Owners = a.hashed
	return l, err
}

// Improve turns a hashed layout from [Assigner.Assign] into one by locality, if
// that fits in memory and cuts much less. Unless the job repays the passes over
// the edges, it does so only if an earlier one has made them.
func (a *Assigner) Improve(ctx context.Context, l placement.Layout, repays bool) (placement.Layout, error) {
	if a.local == (csr.Owners{}) && (!repays || a.Need() > a.account.Room()) {
		return l, nil
	}
	err := a.split(ctx)
	if err == nil && a.hashCut < 0 {
		var cut float64
		if cut, err = locality.Cut(ctx, a.edges, a.hashed, a.account); err == nil {
			a.hashCut = cut
		}
	}
	if errors.Is(err, memory.ErrLimit) {
		return l, nil
	}
	if err == nil && a.cut < worthwhileCut*a.hashCut {
		l.Partition, l.Owners, l.Cut = configs.Locality, a.local, a.cut
	}
	return l, err
}

// Need returns the further memory that partitioning by locality may take.
func (a *Assigner) Need() int64 {
	return locality.Need(a.edges.Vertices, a.edges.Arcs) - a.account.Usage().Used
}

func (a *Assigner) split(ctx context.Context) (err error) {
	if a.local != (csr.Owners{}) {
		return nil
	}
	if a.clustering == nil {
		if a.clustering, err = locality.Cluster(ctx, a.edges, a.directed, a.account); err != nil {
			return err
		}
	}
	table := a.tables.Sub(memory.Unlimited)
	owners, err := a.clustering.Split(ctx, a.shares, table)
	if err == nil {
		a.cut, err = locality.Cut(ctx, a.edges, owners, a.account)
	}
	if err != nil {
		table.Close()
		return err
	}
	a.local = owners
	return nil
}

func sharesOf(capacities []int64) []int64 {
	shares, largest := make([]int64, len(capacities)), float64(max(slices.Max(capacities), 1))
	for i, capacity := range capacities {
		shares[i] = max(int64(shareSteps*float64(capacity)/largest+0.5), 1)
	}
	return shares
}

func (a *Assigner) forgetOwners() {
	a.tables.Close()
	a.tables, a.hashed, a.local, a.hashCut = a.account.Sub(memory.Unlimited), csr.Owners{}, csr.Owners{}, -1
}

// Trim frees the clustering if it takes more than so many bytes. The owners stay.
func (a *Assigner) Trim(bytes int64) {
	if a.clustering != nil && a.clustering.Bytes() > bytes {
		a.clustering.Close()
		a.clustering = nil
	}
}

// Close frees all.
func (a *Assigner) Close() { a.account.Close() }
