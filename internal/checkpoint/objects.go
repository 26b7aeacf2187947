package checkpoint

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"sync"

	"github.com/nats-io/nats.go/jetstream"
)

// A chunk is read back in one message, which a slow link must carry in good time.
const maxChunkSize = 128 << 10

// An objectStore is JetStream's, with requests that outlast short outages.
type objectStore struct {
	name   string
	js     jetstream.JetStream
	store  jetstream.ObjectStore
	stream jetstream.Stream // underlies the store

	mu     sync.Mutex // held while config changes
	config jetstream.StreamConfig
}

// The object store's names for what underlies it.
func streamName(bucket string) string         { return "OBJ_" + bucket }
func chunkSubject(bucket, nuid string) string { return "$O." + bucket + ".C." + nuid }
func infoSubjects(bucket string) string       { return "$O." + bucket + ".M." }

func infoSubject(bucket, object string) string {
	return infoSubjects(bucket) + base64.URLEncoding.EncodeToString([]byte(object))
}

func (s *objectStore) put(ctx context.Context, object string, data []byte) error {
	// Chunks are read back in base64, which must fit in a message too.
	chunkSize := uint32(min(int64(len(data)), maxChunkSize, s.js.Conn().MaxPayload()/2))
	for {
		err := s.persist(ctx, func(ctx context.Context) error {
			meta := jetstream.ObjectMeta{Name: object, Opts: &jetstream.ObjectMetaOptions{ChunkSize: chunkSize}}
			_, err := s.store.Put(ctx, meta, bytes.NewReader(data))
			return err
		})
		if !hasCode(err, storeFailed) || s.grow(ctx) != nil {
			return err
		}
	}
}

// get is a [getFunc]. It asks the stream for each chunk, because the store's own
// Get makes a consumer, and NATS 2.9 keeps placing those on a node that has died.
func (s *objectStore) get(ctx context.Context, object string, into *bytes.Buffer) error {
	info, err := s.info(ctx, object)
	if err != nil {
		return err
	}
	into.Reset()
	chunks := jetstream.WithGetMsgSubject(chunkSubject(s.name, info.NUID))
	for next := uint64(1); uint64(into.Len()) < min(info.Size, maxPartSize); {
		err := s.persist(ctx, func(ctx context.Context) error {
			chunk, err := s.stream.GetMsg(ctx, next, chunks)
			if err == nil {
				into.Write(chunk.Data)
				next = chunk.Sequence + 1
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return checkDigest(into.Bytes(), info)
}

func (s *objectStore) info(ctx context.Context, object string) (info *jetstream.ObjectInfo, err error) {
	err = s.persist(ctx, func(ctx context.Context) error {
		info, err = s.store.GetInfo(ctx, object)
		return err
	})
	return info, err
}

// delete purges an object. The store's own Delete writes a marker first, which
// a full store refuses.
func (s *objectStore) delete(ctx context.Context, object string) error {
	info, err := s.info(ctx, object)
	if err != nil {
		return unlessMissing(err)
	}
	return unlessMissing(s.persist(ctx, func(ctx context.Context) error {
		if err := s.stream.Purge(ctx, jetstream.WithPurgeSubject(infoSubject(s.name, object))); err != nil {
			return err
		}
		return s.stream.Purge(ctx, jetstream.WithPurgeSubject(chunkSubject(s.name, info.NUID)))
	}))
}

func (s *objectStore) destroy(ctx context.Context) error {
	return unlessMissing(s.persist(ctx, func(ctx context.Context) error { return s.js.DeleteStream(ctx, streamName(s.name)) }))
}

// grow doubles the size of a store that had to state one.
func (s *objectStore) grow(ctx context.Context) error {
	return s.reconfigure(ctx, func(config *jetstream.StreamConfig) error {
		if config.MaxBytes *= 2; config.MaxBytes <= 0 || config.MaxBytes > maxStatedSize {
			return errors.ErrUnsupported
		}
		return nil
	})
}

func (s *objectStore) reconfigure(ctx context.Context, change func(*jetstream.StreamConfig) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	config := s.config
	if err := change(&config); err != nil {
		return err
	}
	return s.persist(ctx, func(ctx context.Context) error {
		_, err := s.js.UpdateStream(ctx, config)
		if err == nil {
			s.config = config
		}
		return err
	})
}
