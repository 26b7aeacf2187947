package cmd

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"reflect"
	"slices"

	"github.com/volley/volley/cmd/internal/bridge"
	"github.com/volley/volley/cmd/internal/console"
	"github.com/volley/volley/cmd/internal/htmlreport"
	"github.com/volley/volley/cmd/internal/settings"
	"github.com/volley/volley/configs"
	"github.com/volley/volley/graph"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/master"
	"github.com/volley/volley/tasks"
)

// serveCommand is run by the Python package, and shown in no help.
const serveCommand = "__serve"

// perJobFlags are those of [configs.Job] that a graph cannot set for all its jobs.
var perJobFlags = []string{"sources", "sources-file", "sample", "batches", "split", "checkpoint", "dry-run"}

// A server keeps one graph for a client. Keywords go through the commands' own flags.
type server struct {
	session *master.Session
	source  graph.Source
	// defaults are where each job's settings start.
	defaults configs.Job
	verbose  bool
	// used lists the keywords that opening took, of those that it shares with the only job.
	used []string
}

func serve(ctx context.Context) error {
	s := &server{defaults: configs.Job{Seed: 1}}
	bridge.Serve(ctx, func(ctx context.Context, conn *bridge.Conn, r bridge.Request) (reply []byte, err error) {
		err = contain(func() error {
			reply, err = s.handle(ctx, conn, &r)
			return err
		})
		if err != nil {
			err = redacted{err}
		}
		return reply, err
	}, exitCodeOf)
	if s.session == nil {
		return nil
	}
	return s.session.Close()
}

type redacted struct{ error }

func (r redacted) Error() string { return console.WithoutCredentials(r.error.Error()) }
func (r redacted) Unwrap() error { return r.error }

func (s *server) handle(ctx context.Context, conn *bridge.Conn, r *bridge.Request) ([]byte, error) {
	withdraw, err := conn.Offer(ctx, r)
	defer withdraw()
	switch {
	case err != nil:
		return nil, err
	case r.Action == "write":
		return nil, conn.WriteFile(ctx, r, conn.Log(false))
	case r.Action == "open" && s.session == nil:
		return nil, s.open(ctx, conn, r)
	case r.Action == "run" && s.session != nil:
		return s.run(ctx, conn, r)
	}
	return nil, fmt.Errorf("the request %q is out of turn", r.Action)
}

func (s *server) open(ctx context.Context, conn *bridge.Conn, r *bridge.Request) error {
	j := &job{Request: master.Request{Job: s.defaults}}
	c := &command{groups: []flagGroup{
		{readingTitle, j.Graph.Flags}, {runningTitle, except(j.Job.Flags, perJobFlags...)}, {clusterTitle, j.Job.Server.Flags},
	}}
	if r.Task != "" {
		r.Keywords = slices.DeleteFunc(r.Keywords, func(k bridge.Keyword) bool { return !c.hasFlag(k.Flag()) })
		for _, k := range r.Keywords {
			s.used = append(s.used, k.Name)
		}
	}
	call, err := s.configure(conn, c, "Graph", r, c.standingFlags())
	if err != nil {
		return err
	}
	j.noteIgnored(call)
	j.Graph.Path, j.Graph.SignedWeights = r.Path, true // only a job can tell whether they are an error
	if task := taskNamed(r.Task); task != nil {
		info := task.Describe()
		j.Graph.Ratings, j.Graph.Bipartite, j.Graph.Undirected = info.Ratings, j.Graph.Bipartite || info.Bipartite, j.Graph.Undirected || info.Undirected
	}
	meter := conn.StartMeter()
	defer meter.Stop()
	config := sessionConfig(j.Job)
	config.Graph, config.Log = j.Graph, call.Log
	if s.session, err = master.Open(ctx, config); err != nil {
		return err
	}
	s.source, s.defaults, s.verbose = j.Graph, j.Job, call.flags.Lookup("verbose").Value.String() == "true"
	return conn.SendIDs(s.session.IDs())
}

// sessionConfig copies the settings that a session has under the same names.
func sessionConfig(j configs.Job) (config master.Config) {
	to, from := reflect.ValueOf(&config).Elem(), reflect.ValueOf(j)
	for field := range to.Type().Fields() {
		if value := from.FieldByName(field.Name); value.IsValid() {
			to.FieldByIndex(field.Index).Set(value)
		}
	}
	return config
}

func taskNamed(name string) tasks.Task {
	all := builtinTasks()
	if i := slices.IndexFunc(all, func(t tasks.Task) bool { return t.Describe().Name == name }); i >= 0 {
		return all[i]
	}
	return nil
}

// configure sets a command's flags from keywords, from the variables of the flags
// named, and from a settings file.
func (s *server) configure(conn *bridge.Conn, c *command, name string, r *bridge.Request, fromEnvironment []string) (*invocation, error) {
	var g general
	flags, err := c.flagSet(name, &g)
	if err != nil {
		return nil, err
	}
	given, err := r.Settings(flags)
	if err != nil {
		return nil, err
	}
	var variables settings.Layer
	if fromEnvironment != nil {
		variables = slices.DeleteFunc(settings.FromEnvironment(flags), func(s settings.Setting) bool { return !slices.Contains(fromEnvironment, s.Name) })
	}
	applied, err := applySettings(flags, given, variables)
	if err != nil {
		return nil, err
	}
	log := settings.WarnOfIgnored(conn.Log(s.verbose || g.logging.Verbose), c.meantForThisRun(flags, applied, fromEnvironment))
	return &invocation{Console: &console.Console{Log: log}, operand: s.source.Path, config: g.config, flags: flags, settings: applied}, nil
}

func (s *server) run(ctx context.Context, conn *bridge.Conn, r *bridge.Request) ([]byte, error) {
	task := taskNamed(r.Task)
	if task == nil {
		return nil, fmt.Errorf("there is no job %q", r.Task)
	}
	r.Keywords = slices.DeleteFunc(r.Keywords, func(k bridge.Keyword) bool { return slices.Contains(s.used, k.Name) })
	j, c := newJob(task, true, s.defaults)
	call, err := s.configure(conn, c, r.Task, r, nil)
	if err != nil {
		return nil, err
	}
	if !reflect.ValueOf(j.Graph).IsZero() {
		return nil, readingKeyword(call.settings)
	}
	if j.Output.Path != "" {
		return nil, errors.New("the client writes files")
	}
	if err := j.checkOutputs(call); err != nil {
		return nil, err
	}
	call.ignore("only a file ever changes an id, so give it with --out or to `write`", "raw-ids")
	meter := conn.StartMeter()
	defer meter.Stop()
	j.Output.Writer = conn
	report, err := j.execute(ctx, call, meter.Set, s.session.Run)
	if err != nil {
		return nil, err
	}
	var reply bytes.Buffer
	err = writeJSONReport(&reply, report, htmlreport.Command{})
	return reply.Bytes(), err
}

// readingKeyword refuses a job's keyword that says how to read the graph.
func readingKeyword(given settings.Layer) error {
	var reading flag.FlagSet
	new(graph.Source).Flags(&reading)
	i := slices.IndexFunc(given, func(s settings.Setting) bool { return reading.Lookup(s.Name) != nil })
	return fault.Inputf("%s says how to read the graph, so it is a keyword of Graph", given[i].Origin)
}
