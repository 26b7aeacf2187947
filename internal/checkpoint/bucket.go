package checkpoint

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrNoJetStream matches the error of [OpenStates] on a server without JetStream.
var ErrNoJetStream = errors.New("the NATS server has no JetStream; start nats-server with --jetstream, or use `volley broker`")

const clusterReplicas = 3

// The server's codes for a cluster that cannot hold so many replicas.
const (
	noPeers               jetstream.ErrorCode = 10005
	insufficientResources jetstream.ErrorCode = 10023
	notClustered          jetstream.ErrorCode = 10074
)

// A bucket is an object store whose requests outlast short outages.
type bucket struct {
	name   string
	js     jetstream.JetStream
	store  jetstream.ObjectStore
	stream jetstream.Stream // underlies the store
}

// openBucket opens an object store, and makes it first if need be.
func openBucket(ctx context.Context, conn *nats.Conn, name string) (*bucket, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	b := &bucket{name: name, js: js}
	return b, persist(ctx, b.open)
}

func (b *bucket) open(ctx context.Context) error {
	_, err := b.js.AccountInfo(ctx)
	if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
		return ErrNoJetStream
	}
	if err != nil {
		return err
	}
	streamName := "OBJ_" + b.name
	b.stream, err = b.js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if err = b.create(ctx); err == nil {
			b.stream, err = b.js.Stream(ctx, streamName)
		}
	}
	if err != nil {
		return err
	}
	// A direct read may be answered by a replica that lags, and so miss a
	// state that was just saved. Without them the leader answers.
	if config := b.stream.CachedInfo().Config; config.AllowDirect {
		config.AllowDirect = false
		if b.stream, err = b.js.UpdateStream(ctx, config); err != nil {
			return err
		}
	}
	b.store, err = b.js.ObjectStore(ctx, b.name)
	return err
}

// create makes the bucket with as many replicas as the cluster can hold.
func (b *bucket) create(ctx context.Context) error {
	config := jetstream.ObjectStoreConfig{Bucket: b.name, Description: "Volley checkpoint", Replicas: 1}
	if b.js.Conn().ConnectedClusterName() != "" {
		config.Replicas = clusterReplicas
	}
	for ; ; config.Replicas-- {
		_, err := b.js.CreateObjectStore(ctx, config)
		if errors.Is(err, jetstream.ErrBucketExists) {
			return nil // another worker was quicker
		}
		if config.Replicas == 1 || !hasCode(err, noPeers, insufficientResources, notClustered) {
			return err
		}
	}
}

func (b *bucket) put(ctx context.Context, object string, data []byte) error {
	// Chunks are read back in base64, which must fit in a message too.
	chunkSize := uint32(min(int64(len(data)), b.js.Conn().MaxPayload()/2))
	return persist(ctx, func(ctx context.Context) error {
		meta := jetstream.ObjectMeta{Name: object, Opts: &jetstream.ObjectMetaOptions{ChunkSize: chunkSize}}
		_, err := b.store.Put(ctx, meta, bytes.NewReader(data))
		return err
	})
}

// get replaces the content of into with an object, and checks its digest.
//
// It asks the stream for each chunk, because the store's own Get makes a
// consumer, and NATS 2.9 keeps placing those on a node that has died.
func (b *bucket) get(ctx context.Context, object string, into *bytes.Buffer) error {
	return persist(ctx, func(ctx context.Context) error {
		into.Reset()
		info, err := b.store.GetInfo(ctx, object)
		if err != nil {
			return err
		}
		chunks := jetstream.WithGetMsgSubject(fmt.Sprintf("$O.%s.C.%s", b.name, info.NUID))
		for next := uint64(1); uint64(into.Len()) < min(info.Size, partSize); {
			chunk, err := b.stream.GetMsg(ctx, next, chunks)
			if errors.Is(err, jetstream.ErrMsgNotFound) {
				break
			}
			if err != nil {
				return err
			}
			into.Write(chunk.Data)
			next = chunk.Sequence + 1
		}
		digest := sha256.New()
		digest.Write(into.Bytes())
		if jetstream.GetObjectDigestValue(digest) != info.Digest {
			return jetstream.ErrDigestMismatch
		}
		return nil
	})
}

func (b *bucket) delete(ctx context.Context, object string) error {
	return unlessMissing(persist(ctx, func(ctx context.Context) error { return b.store.Delete(ctx, object) }))
}

func (b *bucket) destroy(ctx context.Context) error {
	return unlessMissing(persist(ctx, func(ctx context.Context) error { return b.js.DeleteObjectStore(ctx, b.name) }))
}
