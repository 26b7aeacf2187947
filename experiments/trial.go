package experiments

import (
	"flag"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/configs"
)

// A trial is one setting of a panel, as a command line.
type trial struct {
	words []string
	// workers is the command's --workers, and linkRate its --link-rate; 0 if not given.
	workers  int
	linkRate int64
	// workerMemory, if positive, is the cap of each worker's own process.
	workerMemory int64
}

func (l *lab) newTrial(p panel, series, x string) (t trial, err error) {
	line := strings.ReplaceAll(p.Run+" "+series, "{x}", x)
	if t.words, err = l.expand(line); err != nil {
		return t, err
	}
	job, err := t.flags("workers", "link-rate")
	if err == nil && job.Workers <= 0 && (p.WorkerMiB > 0 || p.CoreMbit > 0) {
		err = fmt.Errorf("panel %q needs --workers N", p.Title)
	}
	if err != nil {
		return t, fmt.Errorf("volley %s: %w", line, err)
	}
	t.workers, t.linkRate = job.Workers, job.LinkRate
	if p.WorkerMiB > 0 {
		t.workerMemory = idleWorker + int64(p.WorkerMiB*l.Scale*(1<<20))
	}
	if p.CoreMbit > 0 && t.linkRate == 0 {
		kbit := int64(1000 * p.CoreMbit * min(1, float64(runtime.GOMAXPROCS(0))/float64(t.workers)))
		t.words, t.linkRate = append(t.words, "--link-rate", fmt.Sprint(kbit, "kbit")), 1000*kbit
	}
	return t, nil
}

func (l *lab) expand(line string) (words []string, err error) {
	words = strings.Fields(line)
	for i, word := range words {
		name := strings.Trim(word, "{}")
		if name == word {
			continue
		}
		if _, known := l.inputs[name]; known {
			if words[i], err = l.file(name); err != nil {
				return nil, err
			}
		} else if count, err := strconv.Atoi(name); err == nil {
			words[i] = strconv.Itoa(int(math.Ceil(float64(count) * l.Scale)))
		}
	}
	return words, nil
}

// flags reads some of the command's flags, as the command itself will.
func (t trial) flags(names ...string) (job configs.Job, err error) {
	set := flag.NewFlagSet("", flag.ContinueOnError)
	set.SetOutput(io.Discard)
	job.Flags(set)
	for _, name := range names {
		if at := slices.Index(t.words, "--"+name); at >= 0 && err == nil {
			err = set.Parse(t.words[at:min(at+2, len(t.words))])
		}
	}
	return job, err
}
