package sssp

import (
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
)

var routeResult = tasks.Result{Shape: tasks.Edges, Columns: []tasks.Column{
	{Name: "step", Kind: tasks.Whole}, {Name: "vertex", Kind: tasks.Vertex}, {Name: "distance"},
}}

// A routeWriter writes the steps of routes.
type routeWriter struct {
	tasks.ReduceEnv
	row [3]float64
}

func (w *routeWriter) write(source, target uint32, step int, at node) error {
	w.row = [3]float64{float64(step), float64(at.vertex), at.distance}
	return w.Emit(source, target, w.row[:])
}

// targetRoutes writes the routes to targets as soon as their source is done.
func targetRoutes(q *question, g *graph.Graph) *tasks.Reduction {
	return &tasks.Reduction{Result: routeResult, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		t, err := newTree(q, g, env.Memory)
		if err != nil {
			return nil, err
		}
		w := &routeWriter{ReduceEnv: env}
		t.use = func(int) error {
			targets, err := t.targets()
			if err != nil {
				return err
			}
			for _, target := range targets {
				route, err := t.routeTo(target)
				for step := 0; step < len(route) && err == nil; step++ {
					err = w.write(t.nodes[route[0]].vertex, t.nodes[target].vertex, step, t.nodes[route[step]])
				}
				if err != nil {
					return err
				}
			}
			return nil
		}
		return t, nil
	}}
}

// pairRoutes keeps the routes of all pairs, on disk if they are many, and then
// writes them in the file's order.
func pairRoutes(q *question, g *graph.Graph) *tasks.Reduction {
	return &tasks.Reduction{Result: routeResult, Start: func(env tasks.ReduceEnv) (tasks.Reducer, error) {
		t, err := newTree(q, g, env.Memory)
		if err != nil {
			return nil, err
		}
		stored := &routeStore{routeWriter: routeWriter{ReduceEnv: env}, tree: t, page: make([]node, 0, pageNodes), loaded: -1}
		stored.spans, err = tasks.Alloc[span](env.Memory, len(q.Targets))
		t.use = stored.add
		t.finish = func() error {
			if err := stored.putPage(); err != nil {
				return err
			}
			return q.writePairs(g, env.Log, stored.writeRoute)
		}
		return t, err
	}}
}

// A page of 16 KiB is quick to read for a short route, and its place in the
// store's index adds only a hundredth.
const pageNodes = 1024

// A routeStore holds routes end to end, cut into pages.
type routeStore struct {
	routeWriter
	tree   *tree
	spans  []span // by a pair's place in Targets
	count  int    // of nodes
	page   []node // the one being filled, and later the one last read
	loaded int
}

type span struct{ start, count int }

func (s *routeStore) add(position int) error {
	t := s.tree
	for place, end := t.list(position); place < end; place++ {
		target, found := t.find(t.Targets[place])
		if !found {
			continue
		}
		route, err := t.routeTo(target)
		if err != nil {
			return err
		}
		s.spans[place] = span{s.count, len(route)}
		for _, i := range route {
			if s.page, s.count = append(s.page, t.nodes[i]), s.count+1; len(s.page) == pageNodes {
				if err := s.putPage(); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *routeStore) putPage() error {
	page := s.page
	if s.page = page[:0]; len(page) == 0 {
		return nil
	}
	return s.Scratch.Put(uint32((s.count-1)/pageNodes), raw.Bytes(page))
}

func (s *routeStore) writeRoute(p pair, place int) (reached bool, err error) {
	route := s.spans[place]
	for step := 0; step < route.count && err == nil; step++ {
		at := route.start + step
		if err = s.load(at / pageNodes); err == nil {
			err = s.write(p.source(), p.target(), step, s.page[at%pageNodes])
		}
	}
	return route.count > 0, err
}

func (s *routeStore) load(page int) error {
	if page == s.loaded {
		return nil
	}
	s.loaded = page
	return s.Scratch.Read(uint32(page), func(record []byte) error {
		s.page = append(s.page[:0], raw.As[node](record)...)
		return nil
	})
}
