package cluster

import (
	"github.com/volley/volley/internal/csr"
	"github.com/volley/volley/internal/link"
	"github.com/volley/volley/internal/memory"
)

// A fanOut writes one stream to the threads that several teams have on one partition.
type fanOut struct {
	fleet   *Fleet
	teams   []*Team
	streams []*link.Writer
}

// newFanOuts returns one for each partition.
func (f *Fleet) newFanOuts(teams []*Team, account *memory.Account) ([]fanOut, error) {
	outs := make([]fanOut, f.Layout.Partitions())
	for thread := range outs {
		outs[thread] = fanOut{fleet: f, teams: teams}
		for _, t := range teams {
			buffer, err := memory.AllocDirty[byte](account, memory.Messages, t.link.Sizes().Frame+link.Overhead)
			if err != nil {
				return nil, err
			}
			outs[thread].streams = append(outs[thread].streams, t.link.NewWriter(thread, buffer))
		}
	}
	return outs, nil
}

func (o fanOut) Write(data []byte) (int, error) {
	for i, stream := range o.streams {
		if _, err := stream.Write(data); err != nil {
			return 0, o.fleet.fail(o.teams[i], err)
		}
	}
	return len(data), nil
}

// A record of this many arcs fits the smallest frame.
const arcsPerRecord = 2048

func (o fanOut) writeArcs(arcs csr.Arcs) error {
	for len(arcs.Targets) > 0 {
		record := arcs.Cut(min(len(arcs.Targets), arcsPerRecord))
		for i, stream := range o.streams {
			room, err := stream.Room(record.Size())
			if err != nil {
				return o.fleet.fail(o.teams[i], err)
			}
			record.Encode(room)
		}
	}
	return nil
}

func closeAll(outs []fanOut) error {
	for _, o := range outs {
		for i, stream := range o.streams {
			if err := stream.Close(); err != nil {
				return o.fleet.fail(o.teams[i], err)
			}
		}
	}
	return nil
}
