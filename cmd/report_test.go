package cmd

import (
	"encoding/json"
	"maps"
	"math"
	"path/filepath"
	"testing"

	"github.com/volley/volley/cmd/internal/htmlreport"
	"github.com/volley/volley/master"
)

func TestReportSurvivesFiguresThatAreNotFinite(t *testing.T) {
	path := filepath.Join(t.TempDir(), "run.json")
	report := master.Report{Figures: map[string]float64{"error": math.NaN(), "growth": math.Inf(1), "updates": 7}}
	if err := writeReports([]string{path}, &report, htmlreport.Command{}); err != nil {
		t.Fatal(err)
	}
	var got master.Report
	err := json.Unmarshal([]byte(readText(t, path)), &got)
	if err != nil || !maps.Equal(got.Figures, map[string]float64{"updates": 7}) {
		t.Errorf("got %v, %v", got.Figures, err)
	}
}
