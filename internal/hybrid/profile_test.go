package hybrid

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/volley/volley/internal/fault"
)

// equationFour is the paper's model of asynchronous throughput.
func equationFour(meanDegree, replication float64) float64 {
	return 1 / (4e-9*meanDegree + 3e-8*replication + 1e-8)
}

func trained(t *testing.T, noise float64) *Profile {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	var samples []Sample
	for _, degree := range []float64{4, 8, 16, 32, 64} {
		for _, replication := range []float64{1, 2, 4} {
			samples = append(samples, Sample{degree, replication, equationFour(degree, replication) * (1 + noise*random.NormFloat64())})
		}
	}
	var p Profile
	if err := p.Train("sssp", samples); err != nil {
		t.Fatal(err)
	}
	return &p
}

func wantEquationFour(t *testing.T, p *Profile, tolerance float64) {
	t.Helper()
	for _, at := range [][2]float64{{5, 1.2}, {12, 3}, {50, 1.5}, {23, 3.7}} {
		got, ok := p.Throughput("sssp", at[0], at[1])
		if want := equationFour(at[0], at[1]); !ok || math.Abs(got/want-1) > tolerance {
			t.Errorf("at %v: %g, want %g", at, got, want)
		}
	}
}

func TestNetworkLearnsEquationFour(t *testing.T) {
	wantEquationFour(t, trained(t, 0), 0.05)
	wantEquationFour(t, trained(t, 0.05), 0.12)
}

func TestProfileDoesNotGuess(t *testing.T) {
	p := trained(t, 0)
	edge, _ := p.Throughput("sssp", 64, 1)
	if beyond, _ := p.Throughput("sssp", 1e6, 0); beyond != edge {
		t.Errorf("%g beyond the samples, %g at their edge", beyond, edge)
	}
	if _, ok := p.Throughput("ppr", 8, 1); ok {
		t.Error("an unknown task has a throughput")
	}
	if p.Train("ppr", nil) == nil || p.Train("ppr", []Sample{{8, 1, math.NaN()}}) == nil {
		t.Error("learned from nothing")
	}
}

func TestVersionOneStaysReadable(t *testing.T) {
	p, err := LoadProfile(filepath.Join("testdata", "v1.json"))
	if err != nil {
		t.Fatal(err)
	}
	wantEquationFour(t, p, 0.05)
}

func TestLoadingWhatWasWritten(t *testing.T) {
	var written bytes.Buffer
	if err := trained(t, 0).Write(&written); err != nil {
		t.Fatal(err)
	}
	good, path := written.String(), filepath.Join(t.TempDir(), "profile.json")
	if _, err := LoadProfile(path); !errors.Is(err, fault.ErrInput) {
		t.Errorf("a missing file: %v", err)
	}
	for content, complaint := range map[string]string{
		good:                                     "",
		strings.ReplaceAll(good, "\n", "\r\n"):   "",
		"":                                       "not a profile",
		`{"version": 1}`:                         "not a profile",
		good[:len(good)/2]:                       "not a whole one",
		strings.Replace(good, "sssp", "khop", 1): "damaged",
		strings.Replace(good, `"version": 1`, `"version": 2`, 1): "version is 2",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		switch p, err := LoadProfile(path); {
		case complaint == "" && err == nil:
			wantEquationFour(t, p, 0.05)
		case complaint == "" || !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), complaint):
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}
