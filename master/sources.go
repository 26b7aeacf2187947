package master

import (
	"fmt"
	"math/rand/v2"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

func (j *job) sourcesChosen() bool {
	return len(j.Job.Sources) > 0 || j.Job.SourcesFile != "" || j.Job.Sample > 0
}

func (j *job) chooseSources() ([]uint32, error) {
	vertices := j.graph.IDs.Len()
	switch {
	case j.info.WholeGraph:
		return nil, nil
	case j.Job.SourcesFile != "":
		return j.graph.ReadVertices(j.Job.SourcesFile)
	case len(j.Job.Sources) > 0:
		return j.findSources()
	case j.Job.Sample > vertices:
		j.Log.Warn(fmt.Sprintf("--sample %d is more than the graph's %d vertices, so every vertex is a source", j.Job.Sample, vertices))
	case j.Job.Sample > 0:
		return sample(j.process.Account, vertices, j.Job.Sample, j.Job.Seed)
	}
	return countTo(j.process.Account, vertices)
}

func (j *job) findSources() ([]uint32, error) {
	sources := make([]uint32, len(j.Job.Sources))
	for i, id := range j.Job.Sources {
		var ok bool
		if sources[i], ok = j.graph.IDs.Find(id); !ok {
			return nil, fault.Inputf("--sources: %q is not a vertex of %s", id, j.Graph.Path)
		}
	}
	return sources, nil
}

func countTo(account *memory.Account, count int) ([]uint32, error) {
	numbers, err := memory.AllocDirty[uint32](account, memory.Graph, count)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers, err
}

// sample picks distinct vertices, in vertex order, by selection sampling.
func sample(account *memory.Account, vertices, count int, seed uint64) ([]uint32, error) {
	picked, err := memory.AllocDirty[uint32](account, memory.Graph, count)
	if err != nil {
		return nil, err
	}
	picked = picked[:0]
	random := rand.New(rand.NewPCG(seed, 0))
	for v := 0; len(picked) < count; v++ {
		if random.IntN(vertices-v) < count-len(picked) {
			picked = append(picked, uint32(v))
		}
	}
	return picked, nil
}
