package graph

import (
	"errors"

	"github.com/volley/volley/graph/internal/vgraph"
	"github.com/volley/volley/internal/census"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/outofcore"
)

// withWholeNeed makes a lack of memory tell what the whole graph needs, not only the next step.
func (l *loader) withWholeNeed(err error) error {
	lack, ok := errors.AsType[*memory.LimitError](err)
	if !ok || lack.Ceiling != "" {
		return err
	}
	shape, directed := l.sink.Shape()
	shape.Reverse = l.Reverse && directed
	size, need := l.builder.Census(shape)
	if size.Partial = !l.allRead; size.Partial {
		// What stopped the reader comes on top.
		need += lack.Need - lack.Limit
		if told, ok := errors.AsType[*census.Error](err); ok {
			size, need = told.Graph, told.Need
		}
	}
	return &census.Error{LimitError: &memory.LimitError{Need: max(need, lack.Need, lack.Limit+1), Limit: lack.Limit}, Graph: size}
}

// withSavedNeed is withWholeNeed for a saved graph, whose header gives its size.
func (l *loader) withSavedNeed(err error, file *vgraph.File, rebuild bool) error {
	lack, ok := errors.AsType[*memory.LimitError](err)
	if !ok || lack.Ceiling != "" || file == nil {
		return err
	}
	size := file.Census()
	need := size.IDBytes + 2*outofcore.MaxRecord
	if rebuild {
		if file.Directed && l.Undirected {
			size.Arcs *= 2
		}
		// Its ids go through the dictionary, and its edges through the sorter.
		need += 4*size.IDBytes + 4*size.Vertices + 8*outofcore.MaxRecord
	}
	if l.limits.Spill == outofcore.Off {
		if need += size.EdgeBytes(); rebuild {
			need += 2 * size.EdgeBytes()
		}
	}
	return &census.Error{LimitError: &memory.LimitError{Need: max(need, lack.Need), Limit: lack.Limit}, Graph: size}
}
