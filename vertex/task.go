package vertex

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"reflect"
	"runtime"

	"github.com/volley/volley/internal/raw"
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/vertex/internal/flat"
)

// A Task is a vertex program with options of type O. It is a [tasks.Task].
// Only Info and Program must be set.
type Task[O any] struct {
	// Info names the task. Without WholeGraph, the program runs from each source.
	Info tasks.Info
	// Options reach the workers as JSON, so their fields must be exported.
	Options O
	// Schedule holds the defaults of the flags that every whole-graph program has.
	Schedule Schedule

	// Bind makes flags of the options.
	Bind func(*flag.FlagSet, *O)
	// Check looks at the options before the graph is read.
	Check func(O) error
	// Files lists the files that Prepare will read.
	Files func(O) []string
	// Footprint gives that of Info, if it depends on the options. It matters only
	// until the graph has loaded: from then on it follows from the program's types.
	Footprint func(O) tasks.Footprint
	// Prepare runs on the master once the graph is loaded, and may fill in the
	// job. It runs once, however often the job's workers change.
	Prepare func(tasks.Input, *Job[O]) error
	// Program runs on the master and on every worker.
	Program func(Job[O]) Program
	// Amend may adjust the finished plan: keep only the best rows, declare the
	// rows repeatable, or set Conclude.
	Amend func(Job[O], *tasks.Plan)
	// Converged may find from the report's figures that the answer is good enough,
	// though vertices were still active when the iterations ran out. Nothing is then said of them.
	Converged func(figures map[string]float64) bool

	// limitGiven says that the user chose Schedule.Iterations, with the flag.
	limitGiven bool
}

// A Job is all that a program is made from.
type Job[O any] struct {
	Options O
	Schedule
	Vertices int
	Seed     uint64
	// Labels and Data are for [Task.Prepare] to fill. Every worker gets a copy.
	Labels []string
	Data   []float64 `json:"-"`
	// Derived is like Data, for a few finite numbers that follow from the graph,
	// the options and the seed. They do not tell one checkpoint from another.
	Derived []float64 `json:",omitempty"`
}

// A Program is a [Fold], a [GAS] or a [Pregel].
type Program interface {
	// plan says how to run the program, or why it cannot be run so.
	plan(setting, tasks.Input) (tasks.Plan, error)
	install(setting, tasks.Site) (tasks.Launcher, error)
	footprint(tasks.Input, tasks.Mode) tasks.Footprint
	// settles is false if the program is meant to use all its iterations.
	settles() bool
}

// A setting is the part of a job that does not depend on its options.
type setting struct {
	Schedule
	tasks.Info
	undirected bool
}

// A spec is what workers are told. Its encoding is the length of its JSON, that
// JSON, and the job's data.
type spec[O any] struct {
	Job[O]
	Undirected bool
}

// Describe implements [tasks.Task].
func (t *Task[O]) Describe() tasks.Info {
	info := t.Info
	if t.Files != nil {
		info.Files = t.Files(t.Options)
	}
	if t.Footprint != nil {
		info.Footprint = t.Footprint(t.Options)
	}
	return info
}

// Flags implements [tasks.Task].
func (t *Task[O]) Flags(flags *flag.FlagSet) {
	if t.Bind != nil {
		t.Bind(flags, &t.Options)
	}
	if t.Info.WholeGraph {
		t.Schedule.bind(flags, &t.limitGiven)
	}
}

// Validate implements [tasks.Task].
func (t *Task[O]) Validate() error {
	if t.Program == nil {
		return errors.New("the task has no Program")
	}
	if err := t.Schedule.validate(); err != nil || t.Check == nil {
		return err
	}
	return asInput(t.Check(t.Options))
}

// Plan implements [tasks.Task].
func (t *Task[O]) Plan(_ context.Context, input tasks.Input) (tasks.Plan, error) {
	job, err := t.prepare(input)
	if err != nil {
		return tasks.Plan{}, err
	}
	s := spec[O]{job, !input.Graph.Directed}
	if s.Threads == 0 && !input.Partitioned {
		s.Threads = min(input.Workers, runtime.GOMAXPROCS(0))
	}
	program := t.Program(s.Job)
	plan, err := program.plan(setting{s.Schedule, t.Info, s.Undirected}, input)
	if err != nil {
		return plan, err
	}
	if len(plan.Result.Columns) == 0 {
		return plan, errors.New("the program has no Columns")
	}
	if plan.Footprint == (tasks.Footprint{}) {
		plan.Footprint = program.footprint(input, plan.Mode)
	}
	if plan.Spec, err = s.encode(input.Memory); err != nil {
		return plan, err
	}
	if t.Amend != nil {
		t.Amend(s.Job, &plan)
	}
	if s.Iterations > 0 && program.settles() {
		plan.Conclude = t.tellIfUnsettled(s.Iterations, plan.Conclude)
	}
	plan.Identity, err = s.identity()
	return plan, err
}

// prepare keeps a failure too, as a pipe that was read in part cannot be read again.
func (t *Task[O]) prepare(input tasks.Input) (Job[O], error) {
	type outcome struct {
		job Job[O]
		err error
	}
	prepared, err := tasks.Once(input.PerJob, "vertex program "+t.Info.Name, func(memory *tasks.Memory) (o outcome, _ error) {
		o.job = Job[O]{Options: t.Options, Schedule: t.Schedule, Vertices: input.Graph.IDs.Len(), Seed: input.Seed}
		if input.Memory = cmp.Or(memory, input.Memory); t.Prepare != nil {
			o.err = t.Prepare(input, &o.job)
		}
		return o, nil
	})
	return prepared.job, cmp.Or(err, prepared.err)
}

// A conclusion is a [tasks.Plan.Conclude].
type conclusion = func(figures map[string]float64, log *slog.Logger)

// tellIfUnsettled adds to a conclusion, which may be nil. A limit that the user
// chose is no surprise, and gets a note in place of a warning.
func (t *Task[O]) tellIfUnsettled(limit int, first conclusion) conclusion {
	return func(figures map[string]float64, log *slog.Logger) {
		active := figures[flat.StillActive]
		if first != nil {
			first(figures, log)
		}
		if active == 0 || t.Converged != nil && t.Converged(figures) {
			return
		}
		message := fmt.Sprintf("%s did not settle in %d iterations (vertices still active: %.0f), so the rows are those of the last one", t.Info.Name, limit, active)
		switch {
		case t.limitGiven:
			log.Info(message)
		case t.Info.WholeGraph:
			log.Warn(message + "; --iterations sets another limit")
		default:
			log.Warn(message)
		}
	}
}

// Install implements [tasks.Task].
func (t *Task[O]) Install(_ context.Context, site tasks.Site) (tasks.Launcher, error) {
	var s spec[O]
	if err := s.decode(site.Spec, site.Memory); err != nil {
		return nil, err
	}
	if s.Threads == 0 {
		s.Threads = max(site.Cores, 1)
	}
	return t.Program(s.Job).install(setting{s.Schedule, t.Info, s.Undirected}, site)
}

func (s spec[O]) encode(memory *tasks.Memory) ([]byte, error) {
	text, err := json.Marshal(s)
	if err != nil {
		return nil, asInput(fmt.Errorf("the options cannot be sent to workers: %w", err))
	}
	encoded, err := tasks.Alloc[byte](memory, 8+len(text)+8*len(s.Data))
	if err != nil {
		return nil, err
	}
	encoded = binary.LittleEndian.AppendUint64(encoded[:0], uint64(len(text)))
	return append(append(encoded, text...), raw.Bytes(s.Data)...), nil
}

func (s *spec[O]) decode(encoded []byte, memory *tasks.Memory) (err error) {
	if len(encoded) < 8 || binary.LittleEndian.Uint64(encoded) > uint64(len(encoded)-8) {
		return errors.New("the job's description is cut short")
	}
	end := 8 + binary.LittleEndian.Uint64(encoded)
	if err := json.Unmarshal(encoded[8:end], s); err != nil {
		return fmt.Errorf("the job's description is not this program's: %w", err)
	}
	s.Data, err = tasks.Alloc[float64](memory, len(encoded[end:])/8)
	copy(raw.Bytes(s.Data), encoded[end:])
	return err
}

// identity leaves out what only decides how fast the answer comes.
func (s spec[O]) identity() ([]byte, error) {
	s.Schedule, s.Derived = Schedule{Iterations: s.Iterations, Tolerance: s.Tolerance}, nil
	hash := sha256.New()
	hash.Write(raw.Bytes(s.Data))
	err := json.NewEncoder(hash).Encode(s)
	return hash.Sum(nil), err
}

// largestItem keeps a value, or both messages of an edge, within one record of a checkpoint.
const largestItem = 120 << 10

// checkType refuses a type that cannot be copied as bytes, so many at a time.
func checkType[T any](role string, count int) error {
	t := reflect.TypeFor[T]()
	if !pointerFree(t) {
		return fmt.Errorf("the program's %s, %v, must hold no pointer, slice, string, map or interface", role, t)
	}
	if size := int(t.Size()) * count; size > largestItem || count < 0 {
		return asInput(fmt.Errorf("the program's %s takes %d bytes, and the most is %d", role, size, largestItem))
	}
	return nil
}

func pointerFree(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Array:
		return pointerFree(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if !pointerFree(field.Type) {
				return false
			}
		}
		return true
	}
	return t.Kind() >= reflect.Bool && t.Kind() <= reflect.Complex128
}
