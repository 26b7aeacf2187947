package output

import (
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/volley/volley/internal/memory"
)

// The heap that the compressors keep, rounded up.
const (
	deflateMemory = 1280 << 10
	zstdMemory    = 2 << 20
)

// A compressor wraps a writer. Closing the result does not close the writer.
type compressor func(io.Writer, *memory.Account) (io.WriteCloser, error)

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

func uncompressed(w io.Writer, _ *memory.Account) (io.WriteCloser, error) { return unclosed{w}, nil }

// Compression is the slowest step by far, so both use a quick level.
func withGzip(w io.Writer, account *memory.Account) (io.WriteCloser, error) {
	if err := account.Charge(memory.Messages, deflateMemory); err != nil {
		return nil, err
	}
	return gzip.NewWriterLevel(w, gzip.BestSpeed)
}

func withZstd(w io.Writer, account *memory.Account) (io.WriteCloser, error) {
	if err := account.Charge(memory.Messages, zstdMemory); err != nil {
		return nil, err
	}
	return zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithWindowSize(256<<10), zstd.WithZeroFrames(true))
}
