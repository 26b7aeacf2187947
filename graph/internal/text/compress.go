package text

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

const (
	// maxWindow is the most history that a zstd frame may ask its reader to keep.
	maxWindow = 128 << 20
	// What the decoders hold, apart from a zstd window.
	zstdMemory  = 2 << 20
	bzip2Memory = 4 << 20
)

func (s *Stream) decompress() error {
	prefix, err := s.peek(prefixSize)
	if err != nil {
		return err
	}
	var inflated io.Reader
	switch {
	case bytes.HasPrefix(prefix, []byte{0x1f, 0x8b}):
		s.Compression = "gzip"
		inflated, err = openGzip(s.source)
	case len(prefix) > 9 && string(prefix[:3]) == "BZh" && (string(prefix[4:10]) == "1AY&SY" || prefix[4] == 0x17):
		s.Compression = "bzip2"
		inflated, err = bzip2.NewReader(s.source), s.account.Charge(memory.Graph, bzip2Memory)
	case new(zstd.Header).Decode(prefix) == nil:
		s.Compression = "zstd"
		inflated, err = s.openZstd()
	default:
		return nil
	}
	if err != nil {
		return s.readError(err)
	}
	s.source, s.File, s.Size = bufio.NewReader(inflated), nil, s.Size*usualRatio
	return nil
}

// skipPadding passes over the zeros with which tapes and block devices fill
// their last block. It returns io.EOF if nothing else follows.
func skipPadding(source *bufio.Reader) error {
	for {
		c, err := source.ReadByte()
		if err != nil {
			return err
		} else if c != 0 {
			return source.UnreadByte()
		}
	}
}

// gzipMembers reads one gzip member after another, with any padding between them.
type gzipMembers struct {
	source *bufio.Reader
	member gzip.Reader
}

func openGzip(source *bufio.Reader) (io.Reader, error) {
	g := &gzipMembers{source: source}
	return g, g.next()
}

func (g *gzipMembers) next() error {
	if err := skipPadding(g.source); err != nil {
		return err
	}
	err := g.member.Reset(g.source)
	if g.member.Multistream(false); errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (g *gzipMembers) Read(data []byte) (n int, err error) {
	for n == 0 && err == nil && len(data) > 0 {
		if n, err = g.member.Read(data); errors.Is(err, io.EOF) {
			err = g.next()
		}
	}
	return n, err
}

func (s *Stream) openZstd() (io.Reader, error) {
	if err := s.account.Charge(memory.Graph, zstdMemory); err != nil {
		return nil, err
	}
	frames := &zstdFrames{name: s.Name, source: s.source, account: s.account}
	decoder, err := zstd.NewReader(frames, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxWindow(maxWindow))
	if err == nil {
		s.closers = append(s.closers, decoder.Close)
	}
	return decoder, err
}

// zstdFrames passes compressed data on to the decoder. It follows the headers
// of frames and blocks, so that each frame's window is charged before the
// decoder allocates it.
type zstdFrames struct {
	name    string
	source  *bufio.Reader
	account *memory.Account

	window   int64 // the largest so far
	inFrame  bool
	checksum int64 // the bytes that follow the frame's last block
	left     int64 // until the next header
}

func (z *zstdFrames) Read(data []byte) (n int, err error) {
	switch {
	case z.left > 0:
	case z.inFrame:
		err = z.startBlock()
	default:
		err = z.startFrame()
	}
	if err != nil {
		return 0, err
	}
	n, err = z.source.Read(data[:min(int64(len(data)), z.left)])
	z.left -= int64(n)
	return n, cutShort(err)
}

// errCut stands for io.ErrUnexpectedEOF, which the decoder takes for a clean end in some places.
type errCut struct{}

func (errCut) Error() string        { return io.ErrUnexpectedEOF.Error() }
func (errCut) Is(target error) bool { return target == io.ErrUnexpectedEOF }

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCut{}
	}
	return err
}

func (z *zstdFrames) startFrame() error {
	if err := skipPadding(z.source); err != nil {
		return err
	}
	start, err := z.source.Peek(zstd.HeaderMaxSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	var frame zstd.Header
	if err := frame.Decode(start); err != nil {
		return cutShort(err)
	}
	z.left, z.inFrame, z.checksum = int64(frame.HeaderSize)+int64(frame.SkippableSize), !frame.Skippable, 0
	if frame.HasCheckSum {
		z.checksum = 4
	}
	window := frame.WindowSize
	if frame.SingleSegment {
		window = frame.FrameContentSize
	}
	if window > maxWindow {
		return fault.Inputf("%s needs a zstd window over the limit of %s; compress it without --long, or pipe it through zstd -d", z.name, memory.Format(maxWindow))
	}
	growth := max(int64(window)-z.window, 0)
	z.window += growth
	return z.account.Charge(memory.Graph, growth)
}

func (z *zstdFrames) startBlock() error {
	const headerSize, runLength = 3, 1
	start, err := z.source.Peek(headerSize)
	if err != nil {
		return cutShort(err)
	}
	header := int64(start[0]) | int64(start[1])<<8 | int64(start[2])<<16
	last, kind, size := header&1 == 1, header>>1&3, header>>3
	if kind == runLength {
		size = 1
	}
	if z.left = headerSize + size; last {
		z.left, z.inFrame = z.left+z.checksum, false
	}
	return nil
}
