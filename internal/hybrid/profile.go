package hybrid

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"strings"

	"github.com/volley/volley/internal/fault"
)

const (
	profileFormat  = "volley-profile"
	profileVersion = 1
	largestProfile = 1 << 20
)

// A Profile predicts asynchronous throughput on one machine, task by task. The
// zero value knows no task.
type Profile struct {
	networks map[string]network
}

// profileFile is a profile as stored, in JSON.
type profileFile struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Checksum is the CRC-32 of Tasks without its white space.
	Checksum uint32          `json:"checksum"`
	Tasks    json.RawMessage `json:"tasks"`
}

// Subject is the name of a task in a profile. Each method has its own, as they
// count work in different units.
func Subject(task, method string) string { return strings.TrimSpace(task + " " + method) }

// Train fits the model of one task to samples.
func (p *Profile) Train(task string, samples []Sample) error {
	if len(samples) == 0 {
		return fmt.Errorf("no run of %s to learn from", task)
	}
	for _, s := range samples {
		if !(min(s.MeanDegree, s.Replication, s.Throughput) > 0) {
			return fmt.Errorf("a run of %s measured nothing: %+v", task, s)
		}
	}
	n, err := train(samples)
	if err != nil {
		return err
	}
	if p.networks == nil {
		p.networks = map[string]network{}
	}
	p.networks[task] = n
	return nil
}

// Throughput predicts a task's work per second, if the profile knows the task.
func (p *Profile) Throughput(task string, meanDegree, replication float64) (float64, bool) {
	n, ok := p.networks[task]
	if !ok {
		return 0, false
	}
	throughput := n.throughput(meanDegree, replication)
	if !(throughput > 0) || math.IsInf(throughput, 0) {
		return 0, false
	}
	return throughput, true
}

// Write stores the profile in the form that [LoadProfile] reads.
func (p *Profile) Write(w io.Writer) error {
	tasks, err := json.Marshal(p.networks)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(profileFile{profileFormat, profileVersion, crc32.ChecksumIEEE(tasks), tasks})
}

// LoadProfile reads a file from `volley profile`.
func LoadProfile(path string) (*Profile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Inputf("--profile: %w", err)
	}
	defer func() { _ = file.Close() }() // only read
	profile, err := readProfile(file)
	if err != nil {
		return nil, fault.Inputf("--profile %s: %w; `volley profile` writes a new one", path, err)
	}
	return profile, nil
}

func readProfile(r io.Reader) (*Profile, error) {
	data, err := io.ReadAll(io.LimitReader(r, largestProfile))
	if err != nil {
		return nil, err
	}
	var file profileFile
	if json.Unmarshal(data, &file) != nil || file.Format != profileFormat {
		return nil, errors.New("not a profile, or not a whole one")
	}
	if file.Version != profileVersion {
		return nil, fmt.Errorf("its version is %d, and this program reads version %d", file.Version, profileVersion)
	}
	var tasks bytes.Buffer
	var profile Profile
	if json.Compact(&tasks, file.Tasks) != nil || crc32.ChecksumIEEE(tasks.Bytes()) != file.Checksum ||
		json.Unmarshal(file.Tasks, &profile.networks) != nil {
		return nil, errors.New("the file is damaged")
	}
	return &profile, nil
}
