package cmd

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/volley/volley/internal/display"
	"github.com/volley/volley/internal/memory"
	"github.com/volley/volley/master"
)

// printPlan shows what a dry run measured, and what it expects of the whole job.
func printPlan(w io.Writer, r *master.Report) error {
	if r.Forecast == nil {
		return errors.New("the dry run made no forecast")
	}
	return display.PrintTables(w, trainingTable(r), curvesTable(r), batchesTable(r), forecastTable(r))
}

func trainingTable(r *master.Report) display.Table {
	table := display.Table{
		Title:  "Training batches, measured on the fullest worker",
		Header: []string{r.Split, "time", "working memory", "residual memory", "peak memory"},
	}
	for _, b := range r.Batches {
		table.Add(strconv.Itoa(b.Size), seconds(b.Seconds),
			memory.Format(b.WorkingMemory), memory.Format(b.ResidualMemory), memory.Format(b.PeakMemory))
	}
	return table
}

func curvesTable(r *master.Report) display.Table {
	table := display.Table{
		Title:  "Fitted curves: a * W^b + c bytes for W " + r.Split,
		Header: []string{"memory", "a", "b", "c"},
		Labels: 1,
	}
	add := func(name string, c master.Curve) {
		table.Add(name, fmt.Sprintf("%.6g", c.A), fmt.Sprintf("%.3f", c.B), fmt.Sprintf("%.0f", c.C))
	}
	if r.Curves != nil {
		add("working", r.Curves.Working)
		add("residual", r.Curves.Residual)
	}
	return table
}

func batchesTable(r *master.Report) display.Table {
	table := display.Table{
		Title:  "Batches to follow",
		Header: []string{"batches", r.Split + " each", "predicted memory"},
	}
	for _, b := range r.Forecast.Batches {
		table.Add(strconv.Itoa(b.Count), strconv.Itoa(b.Size), memory.Format(b.PredictedMemory))
	}
	return table
}

func forecastTable(r *master.Report) display.Table {
	table := display.Table{Title: "Expected of the whole job", Labels: 2}
	table.Add("workers", fmt.Sprintf("%d, %s", r.Workers, r.Partition))
	table.Add("time", seconds(r.Forecast.Seconds))
	table.Add("peak memory", memory.Format(r.Forecast.PeakMemory)+" of "+memory.Format(r.MemoryCap))
	table.Add("output rows", strconv.FormatInt(r.Forecast.Rows, 10))
	table.Add("output size", memory.Format(r.Forecast.OutputBytes))
	return table
}

func seconds(s float64) string { return display.Duration(time.Duration(s * float64(time.Second))) }
