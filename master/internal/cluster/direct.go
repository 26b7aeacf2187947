package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/placement"
)

// After so many faults between its workers, a group gives up even the direct
// links that pass their check, so that none can fail it for ever.
const maxDirectFaults = 3

// directLinks is what a master knows of the links between a group's workers.
type directLinks struct {
	// peers are the members that listen, until the group gives up.
	peers  []wire.Peer
	faults int
	// detour describes the first link that frames cannot take.
	detour string
}

func (g *group) noteListeners(responses []wire.Response) {
	for i, m := range g.Members {
		if address := responses[i].Address; address != nil && len(g.Members) > 1 {
			g.direct.peers = append(g.direct.peers, wire.Peer{First: m.First, Partitions: m.Partitions, PeerAddress: *address})
		}
	}
}

// countDirectFault takes in what ended the last attempt.
func (g *group) countDirectFault() {
	if failure, ok := errors.AsType[*WorkerError](context.Cause(g.attempt)); ok && failure.within == g {
		g.direct.faults++
	}
}

// connect has the workers open or check their direct links, for a new attempt.
func (g *group) connect(ctx context.Context) error {
	d := &g.direct
	if d.peers == nil {
		return nil
	}
	request := wire.Connect{Peers: d.peers, GiveUp: d.faults >= maxDirectFaults}
	responses, err := g.askAll(ctx, joinPatience, func(placement.Member) wire.Request { return wire.Request{Connect: &request} })
	for from, response := range responses {
		if len(response.Detours) > 0 && d.detour == "" {
			first := response.Detours[0]
			d.detour = fmt.Sprintf("%s cannot reach %s %s", nameOf(g.Members[from].Process), nameOf(g.memberOf(first.To).Process), first.Problem)
		}
	}
	if request.GiveUp {
		d.peers = nil
	}
	return err
}

// Detour describes a direct link whose frames go through the broker instead. It
// is empty if there is none.
func (f *Fleet) Detour() string {
	for _, g := range f.groups {
		if g.direct.detour != "" {
			return g.direct.detour
		}
	}
	return ""
}
