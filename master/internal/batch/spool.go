package batch

import (
	"errors"
	"io"

	"github.com/volley/volley/master/internal/results"
	"github.com/volley/volley/outofcore"
)

// A spooledStream gives the frames of a stream that was read ahead of its turn.
type spooledStream struct {
	log    *outofcore.Log
	frames []outofcore.Record
	frame  []byte
}

func spoolAll(log *outofcore.Log, streams []results.Stream) ([]results.Stream, error) {
	spooled := make([]results.Stream, len(streams))
	for i, stream := range streams {
		s := &spooledStream{log: log}
		for frame, err := stream.Next(); !errors.Is(err, io.EOF); frame, err = stream.Next() {
			if err != nil {
				return nil, err
			}
			record, err := log.Append(frame)
			if err != nil {
				return nil, err
			}
			s.frames = append(s.frames, record)
		}
		spooled[i] = s
	}
	return spooled, nil
}

func (s *spooledStream) Next() ([]byte, error) {
	if len(s.frames) == 0 {
		return nil, io.EOF
	}
	record := s.frames[0]
	s.frames = s.frames[1:]
	defer s.log.Drop(record)
	err := s.log.Read(record, func(frame []byte) error {
		s.frame = append(s.frame[:0], frame...)
		return nil
	})
	return s.frame, err
}
