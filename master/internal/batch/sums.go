package batch

import (
	"errors"
	"io"

	"github.com/volley/volley/internal/wire"
	"github.com/volley/volley/master/internal/cluster"
	"github.com/volley/volley/master/internal/results"
)

// awaitSums asks for the sums, and waits until every thread has begun to send its
// own or is lost. The sums of all teams are merged as they come, so from then on
// no team's can be left out.
func (d *dispatcher) awaitSums() {
	d.eachTeam(func(team *teamRun) error { return team.OrderAll(wire.Order{Sum: true}) })
	d.eachTeam(func(team *teamRun) error {
		team.sums = nil
		for _, stream := range streamsOf(team.Team) {
			first, err := stream.Next()
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			team.sums = append(team.sums, &begunStream{team: team.Team, first: first, rest: stream})
		}
		return nil
	})
}

// collectSums takes the sums that were awaited. A kernel gives them only once, so
// another round needs new ones.
func (d *dispatcher) collectSums(anotherRound bool) error {
	var streams []results.Stream
	for _, team := range d.teams {
		streams, team.held, team.taken = append(streams, team.sums...), nil, 0
	}
	if err := d.runner.Results.CollectSums(streams, d.batch.First+d.batch.Count-1); err != nil || !anotherRound {
		return err
	}
	return d.finish()
}

// A begunStream is one whose first frame, if it has any, has been read.
type begunStream struct {
	team  *cluster.Team
	first []byte
	rest  results.Stream
}

func (s *begunStream) Next() (frame []byte, err error) {
	if frame, s.first = s.first, nil; frame != nil {
		return frame, nil
	}
	if frame, err = s.rest.Next(); err != nil && !errors.Is(err, io.EOF) {
		err = s.team.Fail(err)
	}
	return frame, err
}
