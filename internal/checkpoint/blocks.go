package checkpoint

// The first release kept a local run's states in an embedded JetStream. Its
// block files are read here without a server, whose caches of several whole
// blocks would pass a tight memory cap. A block is a run of messages:
//
//	length:u32 sequence:u64 time:u64 subjectLength:u16 subject [headersLength:u32 headers] body hash:u64
//
// The length is that of the whole message, and its top bit says that there are
// headers. The hash is not checked, as the objects' digests are.

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	messageHeadSize = 22
	messageHashSize = 8
	hasHeaders      = 1 << 31
)

type blockFiles struct {
	store, bucket string
	bodies        map[string][]extent // by subject, oldest first; nil until needed
}

type extent struct {
	path           string
	offset, length int64
}

func (b *blockFiles) streamPath() string {
	return filepath.Join(b.store, "jetstream", "$G", "streams", filepath.Base(streamName(b.bucket)))
}

// get is a [getFunc].
func (b *blockFiles) get(_ context.Context, object string, into *bytes.Buffer) error {
	if err := b.index(); err != nil {
		return err
	}
	versions := b.bodies[infoSubject(b.bucket, object)]
	if err := readExtents(versions[max(len(versions)-1, 0):], into); err != nil {
		return err
	}
	var info jetstream.ObjectInfo
	if json.Unmarshal(into.Bytes(), &info) != nil || info.Deleted {
		return fs.ErrNotExist
	}
	if err := readExtents(b.bodies[chunkSubject(b.bucket, info.NUID)], into); err != nil {
		return err
	}
	return checkDigest(into.Bytes(), &info)
}

func readExtents(extents []extent, into *bytes.Buffer) error {
	into.Reset()
	for _, e := range extents {
		file, err := os.Open(e.path)
		if err != nil {
			return err
		}
		_, err = into.ReadFrom(io.NewSectionReader(file, e.offset, min(e.length, int64(maxPartSize-into.Len()))))
		if err = cmp.Or(err, file.Close()); err != nil {
			return err
		}
	}
	return nil
}

func (b *blockFiles) index() error {
	if b.bodies != nil {
		return nil
	}
	folder := filepath.Join(b.streamPath(), "msgs")
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	// Blocks are numbered, and come sorted as text.
	slices.SortStableFunc(entries, func(x, y fs.DirEntry) int { return len(x.Name()) - len(y.Name()) })
	b.bodies = map[string][]extent{}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == ".blk" {
			if err := b.indexBlock(filepath.Join(folder, entry.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

// indexBlock stops at the first message that makes no sense.
func (b *blockFiles) indexBlock(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	head := make([]byte, 1024) // holds any subject of a bucket, and the length that follows
	for offset := int64(0); ; {
		n, _ := file.ReadAt(head, offset) // what cannot be read is lost
		word, subjectEnd := le.Uint32(head), messageHeadSize+int(le.Uint16(head[messageHeadSize-2:]))
		if n < subjectEnd+4 {
			return file.Close()
		}
		start, end := int64(subjectEnd), int64(word&^hasHeaders)-messageHashSize
		if word&hasHeaders != 0 {
			start += 4 + int64(le.Uint32(head[subjectEnd:]))
		}
		if start > end {
			return file.Close()
		}
		subject := string(head[messageHeadSize:subjectEnd])
		b.bodies[subject] = append(b.bodies[subject], extent{path, offset + start, end - start})
		offset += end + messageHashSize
	}
}

func (b *blockFiles) remove() error {
	b.bodies = nil
	err := os.RemoveAll(b.streamPath())
	for path := filepath.Dir(b.streamPath()); path != b.store && os.Remove(path) == nil; {
		path = filepath.Dir(path) // as long as they are empty
	}
	return err
}
