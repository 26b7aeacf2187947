package checkpoint

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrNoJetStream matches the error of [OpenStates] on a server without JetStream.
var ErrNoJetStream = errors.New("the NATS server has no JetStream; start nats-server with --jetstream, or use `volley broker`")

const (
	clusterReplicas = 3

	// A request is tried again for as long as a broker may take to restart, or
	// a NATS cluster to elect new leaders.
	tryTimeout = 5 * time.Second
	retryWait  = 200 * time.Millisecond
	patience   = 30 * time.Second
)

// The server's codes for a cluster that cannot hold so many replicas.
const (
	noPeers             jetstream.ErrorCode = 10005
	insufficientServers jetstream.ErrorCode = 10023
	notClustered        jetstream.ErrorCode = 10074
)

// clusterUnavailable is its code for a cluster that has no leader just now.
const clusterUnavailable jetstream.ErrorCode = 10008

// openBucket opens an object store, and makes it first if need be.
func openBucket(ctx context.Context, js jetstream.JetStream, bucket string) (jetstream.ObjectStore, error) {
	_, err := js.AccountInfo(ctx)
	if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
		return nil, ErrNoJetStream
	}
	if err != nil {
		return nil, err
	}
	streamName := "OBJ_" + bucket
	stream, err := js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if err = createBucket(ctx, js, bucket); err == nil {
			stream, err = js.Stream(ctx, streamName)
		}
	}
	if err != nil {
		return nil, err
	}
	// A direct read may be answered by a replica that lags, and so miss a
	// state that was just saved. Without them the leader answers.
	if config := stream.CachedInfo().Config; config.AllowDirect {
		config.AllowDirect = false
		if _, err := js.UpdateStream(ctx, config); err != nil {
			return nil, err
		}
	}
	return js.ObjectStore(ctx, bucket)
}

// createBucket makes a bucket with as many replicas as the cluster can hold.
func createBucket(ctx context.Context, js jetstream.JetStream, bucket string) error {
	config := jetstream.ObjectStoreConfig{Bucket: bucket, Description: "Volley checkpoint", Replicas: 1}
	if js.Conn().ConnectedClusterName() != "" {
		config.Replicas = clusterReplicas
	}
	for ; ; config.Replicas-- {
		_, err := js.CreateObjectStore(ctx, config)
		if errors.Is(err, jetstream.ErrBucketExists) {
			return nil // another worker was quicker
		}
		if config.Replicas == 1 || !tooManyReplicas(err) {
			return err
		}
	}
}

func tooManyReplicas(err error) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) &&
		(refusal.ErrorCode == noPeers || refusal.ErrorCode == insufficientServers || refusal.ErrorCode == notClustered)
}

// persist repeats a request while JetStream is away. Each try gets twice the
// time of one that ran out of it, in case the link is merely slow.
func persist(ctx context.Context, request func(context.Context) error) error {
	giveUp := time.Now().Add(patience)
	for timeout := tryTimeout; ; {
		try, cancel := context.WithTimeout(ctx, timeout)
		err := request(try)
		if try.Err() != nil {
			timeout *= 2
		}
		cancel()
		if !isTransient(err) {
			return err
		}
		if time.Now().After(giveUp) {
			return fmt.Errorf("JetStream did not answer for %v: %w", patience, err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(retryWait):
		}
	}
}

func isTransient(err error) bool {
	for _, transient := range []error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrDisconnected,
		nats.ErrReconnectBufExceeded, jetstream.ErrNoStreamResponse,
	} {
		if errors.Is(err, transient) {
			return true
		}
	}
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && refusal.ErrorCode == clusterUnavailable
}
