package cmd

import (
	"github.com/volley/volley/tasks"
	"github.com/volley/volley/tasks/als"
	"github.com/volley/volley/tasks/betweenness"
	"github.com/volley/volley/tasks/closeness"
	"github.com/volley/volley/tasks/color"
	"github.com/volley/volley/tasks/components"
	"github.com/volley/volley/tasks/khop"
	"github.com/volley/volley/tasks/lbp"
	"github.com/volley/volley/tasks/pagerank"
	"github.com/volley/volley/tasks/ppr"
	"github.com/volley/volley/tasks/recommend"
	"github.com/volley/volley/tasks/sssp"
)

// builtinTasks lists the jobs, in the order of the help.
func builtinTasks() []tasks.Task {
	return []tasks.Task{
		ppr.New(),
		recommend.New(),
		sssp.New(),
		khop.New(),
		betweenness.New(),
		closeness.New(),
		pagerank.New(),
		components.New(),
		color.New(),
		lbp.New(),
		als.New(),
	}
}

// tools lists the commands that are not jobs, in the order of the help. known
// holds every task of this program.
func tools(known []tasks.Task) []*command {
	return []*command{
		infoCommand(),
		importCommand(),
		generateCommand(),
		profileCommand(known),
		experimentCommand(),
		brokerCommand(),
		workerCommand(known),
		statusCommand(),
		completionCommand(),
	}
}

// namesakes lists, by command, the flags that it gained when another command
// already had the name. A variable that was set for the other must not start to
// change this one, so they have none.
var namesakes = map[string][]string{
	"pagerank": {"top"},
	"sssp":     {"top"},
	"worker":   {"listen"},
}
