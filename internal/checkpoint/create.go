package checkpoint

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// BucketPrefix starts the name of every bucket.
const BucketPrefix = "volley-"

const (
	description     = "Volley checkpoint"
	clusterReplicas = 3

	// The size that a bucket states is reserved for it, so it starts small and grows.
	firstStatedSize = 1 << 20
	maxStatedSize   = 1 << 44
)

func openObjectStore(ctx context.Context, conn *nats.Conn, name string, lifetime time.Duration) (*objectStore, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	s := &objectStore{name: name, js: js}
	find := func(ctx context.Context) (err error) {
		if s.stream, err = js.Stream(ctx, streamName(name)); err == nil {
			s.config = s.stream.CachedInfo().Config
			s.store, err = js.ObjectStore(ctx, name)
		}
		return err
	}
	if err = s.persist(ctx, find); isMissing(err) {
		s.removeExpired(ctx)
		if err = s.create(ctx, lifetime); err == nil {
			err = s.persist(ctx, func(ctx context.Context) error {
				if err := find(ctx); !isMissing(err) {
					return err
				}
				return jetstream.ErrNoStreamResponse // a cluster is still placing it
			})
		}
	}
	return s, err
}

// create makes the best bucket that the server allows: on disk rather than in
// memory, and with as many replicas as the cluster can hold.
func (s *objectStore) create(ctx context.Context, lifetime time.Duration) error {
	config := jetstream.StreamConfig{
		Name: streamName(s.name), Description: description, Subjects: []string{chunkSubject(s.name, ">"), infoSubjects(s.name) + ">"},
		MaxAge: lifetime, Discard: jetstream.DiscardNew, AllowRollup: true,
		// A direct read may be answered by a replica that lags, and so miss a
		// state that was just saved. Without them the leader answers.
		AllowDirect: false,
	}
	create := func(ctx context.Context) error {
		_, err := s.js.CreateStream(ctx, config)
		return err
	}
	replicas := 1
	if s.js.Conn().ConnectedClusterName() != "" {
		replicas = clusterReplicas
	}
	var firstRefusal error
	for _, config.Storage = range []jetstream.StorageType{jetstream.FileStorage, jetstream.MemoryStorage} {
		for config.Replicas = replicas; config.Replicas > 0; config.Replicas-- {
			err := s.persist(ctx, create)
			if hasCode(err, sizeRequired) {
				config.MaxBytes = firstStatedSize
				err = s.persist(ctx, create)
			}
			if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
				return nil // an earlier try got through
			}
			if _, answered := errors.AsType[*jetstream.APIError](err); !answered {
				return err
			}
			if config.Replicas == 1 {
				firstRefusal = cmp.Or(firstRefusal, err)
			}
		}
	}
	return firstRefusal
}
