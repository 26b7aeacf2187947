package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	spec "github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/volley/volley/internal/memory"
)

const (
	maxZstdWindow = 128 << 20
	// What a decoder holds apart from its window, by a generous estimate.
	decoderMemory = 512 << 10
	lz4FrameMagic = "\x04\x22\x4d\x18"
	lz4Blocks     = 2 * 4 << 20
)

var (
	errCodec    = errors.New("unknown codec")
	errInflates = errors.New("a page inflates to more than it declares")
)

// An inflater decompresses the pages of one goroutine.
type inflater struct {
	account *memory.Account
	stored  []byte // room for a compressed page
	charged int

	gzip   *gzip.Reader
	zstd   *zstd.Decoder
	brotli *brotli.Reader
	lz4    *lz4.Reader
}

func (f *inflater) reserve(stored int) (err error) {
	if stored > len(f.stored) {
		memory.Free(f.account, f.stored)
		f.stored, err = memory.AllocDirty[byte](f.account, memory.Graph, stored)
	}
	return err
}

// inflate decompresses src into dst, which it never outgrows.
func (f *inflater) inflate(codec spec.CompressionCodec, dst, src []byte) (int, error) {
	switch codec {
	case spec.Snappy:
		if size, err := snappy.DecodedLen(src); err == nil && size > len(dst) {
			return 0, errInflates
		}
		out, err := snappy.Decode(dst, src)
		return len(out), err
	case spec.Lz4Raw:
		return inflateLZ4(dst, src)
	case spec.Lz4:
		// Writers have meant three things by this codec: Hadoop's framing, a bare block, and an LZ4 frame.
		if size, ok := inflateHadoop(dst, src); ok {
			return size, nil
		} else if !bytes.HasPrefix(src, []byte(lz4FrameMagic)) {
			return inflateLZ4(dst, src)
		}
	}
	stream, window, err := f.open(codec, src, len(dst))
	if err != nil {
		return 0, err
	}
	if need := decoderMemory + window; need > f.charged {
		if err := f.account.Charge(memory.Graph, int64(need-f.charged)); err != nil {
			return 0, err
		}
		f.charged = need
	}
	return readAll(dst, stream)
}

// open starts a decoder, and says how much of its window so many bytes can touch.
func (f *inflater) open(codec spec.CompressionCodec, src []byte, size int) (stream io.Reader, window int, err error) {
	source := bytes.NewReader(src)
	switch codec {
	case spec.Gzip:
		if f.gzip == nil {
			f.gzip = new(gzip.Reader)
		}
		return f.gzip, 0, f.gzip.Reset(source)
	case spec.Zstd:
		if f.zstd == nil { // with no concurrency it starts no goroutine, and needs no closing
			if f.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(maxZstdWindow)); err != nil {
				return nil, 0, err
			}
		}
		return f.zstd, min(size, maxZstdWindow), f.zstd.Reset(source)
	case spec.Brotli:
		if f.brotli == nil {
			f.brotli = brotli.NewReader(source)
		}
		// It may fill its whole window, whose size the first four bits give, before it hands anything out.
		return f.brotli, 2 << (17 + src[0]>>1&7*(src[0]&1)), f.brotli.Reset(source)
	case spec.Lz4:
		if f.lz4 == nil {
			f.lz4 = lz4.NewReader(source)
		}
		f.lz4.Reset(source)
		return f.lz4, lz4Blocks, nil
	}
	return nil, 0, errCodec
}

func readAll(dst []byte, stream io.Reader) (size int, err error) {
	for err == nil {
		var n int
		if size < len(dst) {
			n, err = stream.Read(dst[size:])
		} else if n, err = stream.Read(make([]byte, 1)); n > 0 {
			return 0, errInflates
		}
		size += n
	}
	if errors.Is(err, io.EOF) {
		return size, nil
	}
	return 0, err
}

func inflateLZ4(dst, src []byte) (int, error) {
	size, err := lz4.UncompressBlock(src, dst)
	if err != nil {
		return 0, errors.New("a page is not LZ4, or inflates to more than it declares")
	}
	return size, nil
}

// inflateHadoop reads stretches that each have their full size, and then blocks that each have their stored size.
func inflateHadoop(dst, src []byte) (size int, ok bool) {
	for end := 0; len(src) >= 4; {
		length := int64(binary.BigEndian.Uint32(src))
		if src = src[4:]; size == end {
			if length > int64(len(dst)-size) {
				return 0, false
			}
			end += int(length)
			continue
		}
		if length > int64(len(src)) {
			return 0, false
		}
		n, err := lz4.UncompressBlock(src[:length], dst[size:end:end])
		if size, src = size+n, src[length:]; err != nil {
			return 0, false
		}
	}
	return size, len(src) == 0 && size == len(dst)
}
