package wire

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/volley/volley/internal/link"
)

// A Status is what a worker process says of itself. Memory is in bytes.
type Status struct {
	ID       string `json:"id"`
	Host     string `json:"host"`
	Version  string `json:"version"`
	Protocol int    `json:"protocol"`
	Threads  int    `json:"threads"`
	// Job and Task are empty while the worker is free.
	Job  string `json:"job"`
	Task string `json:"task"`
	// Jobs counts the jobs that it has taken.
	Jobs int64 `json:"jobs"`
	// MemoryCap bounds Resident. Budget is the part of it that a job may
	// count, and Counted what the current job does.
	MemoryCap int64 `json:"memory_cap"`
	Resident  int64 `json:"resident"`
	Budget    int64 `json:"budget"`
	Counted   int64 `json:"counted"`
}

// Discover asks every worker process for its status, and returns the answers
// by id. It stops listening after patience, or as soon as they are enough.
func Discover(ctx context.Context, conn *nats.Conn, patience time.Duration, enough func([]Status) bool) ([]Status, error) {
	subject, err := micro.ControlSubject(micro.StatsVerb, Service, "")
	if err != nil {
		return nil, err
	}
	answers, err := conn.SubscribeSync(conn.NewInbox())
	if err == nil {
		defer func() { _ = answers.Unsubscribe() }() // fails only on a closed connection
		err = conn.PublishRequest(subject, answers.Subject, nil)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot ask for workers: %w", err)
	}
	listening, stop := link.WithTimeout(ctx, conn, patience)
	defer stop()
	var found []Status
	for !enough(found) {
		answer, err := answers.NextMsgWithContext(listening)
		if errors.Is(err, nats.ErrNoResponders) || listening.Err() != nil {
			break
		}
		if err != nil {
			return nil, fmt.Errorf("cannot hear workers: %w", err)
		}
		if status, ok := decodeStatus(answer.Data); ok {
			found = append(found, status)
		}
	}
	slices.SortFunc(found, func(a, b Status) int { return cmp.Compare(a.ID, b.ID) })
	return found, context.Cause(ctx)
}

func decodeStatus(data []byte) (status Status, ok bool) {
	var stats micro.Stats
	ok = json.Unmarshal(data, &stats) == nil && len(stats.Endpoints) == 1 && stats.Endpoints[0] != nil &&
		json.Unmarshal(stats.Endpoints[0].Data, &status) == nil
	return status, ok
}
