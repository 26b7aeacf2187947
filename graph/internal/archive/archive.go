// Package archive opens the zip files that .npz and .xlsx are, within limits.
package archive

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

const (
	maxDirectory = 1 << 20
	// The library makes about this many bytes of each that the directory has.
	directoryGrowth = 8
	// Members of up to this size in all may inflate at any ratio.
	freeSize = 32 << 20
)

var errDirectory = errors.New("its list of members is over the limit of " + memory.Format(maxDirectory))

// FirstName returns the name of the first member, if a file starts as a zip archive does.
func FirstName(head []byte) string {
	const lengthAt, nameAt = 26, 30
	if len(head) < nameAt || string(head[:4]) != "PK\x03\x04" {
		return ""
	}
	return string(head[nameAt:min(nameAt+int(binary.LittleEndian.Uint16(head[lengthAt:])), len(head))])
}

// An Archive is an open zip file.
type Archive struct {
	name     string
	size     int64
	maxRatio uint64
	members  []*zip.File
	opened   map[*zip.File]bool
	inflated uint64
}

// Open reads the directory of an archive, whose members may inflate to maxRatio times its size.
func Open(in *format.Input, account *memory.Account, maxRatio uint64) (*Archive, error) {
	content, size, err := in.RandomAccess(account)
	if err != nil {
		return nil, err
	}
	a := &Archive{name: in.Name, size: size, maxRatio: maxRatio, opened: map[*zip.File]bool{}}
	metered := &meteredFile{ReaderAt: content, metering: true}
	reader, err := zip.NewReader(metered, size)
	if metered.metering = false; errors.Is(err, zip.ErrFormat) {
		return nil, a.damaged(errors.New("it has no list of members, so it is truncated, encrypted or something else"))
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is unpacked
		return nil, a.damaged(err)
	}
	reader.RegisterDecompressor(zip.Deflate, flate.NewReader)
	a.members = reader.File
	return a, account.Charge(memory.Graph, directoryGrowth*metered.read)
}

// A meteredFile stops the library from reading an endless directory.
type meteredFile struct {
	io.ReaderAt
	metering bool
	read     int64
}

func (f *meteredFile) ReadAt(data []byte, at int64) (int, error) {
	if f.metering {
		if f.read += int64(len(data)); f.read > maxDirectory {
			return 0, errDirectory
		}
	}
	return f.ReaderAt.ReadAt(data, at)
}

func (a *Archive) damaged(cause error) error {
	return fault.Inputf("%s is not a sound zip archive: %v", a.name, cause)
}

// Names lists the members.
func (a *Archive) Names() (names []string) {
	for _, member := range a.members {
		names = append(names, member.Name)
	}
	return names
}

func (a *Archive) find(name string) *zip.File {
	for _, member := range a.members {
		if strings.EqualFold(strings.ReplaceAll(member.Name, `\`, "/"), name) {
			return member
		}
	}
	return nil
}

// Has reports whether there is a member of this name, in any case.
func (a *Archive) Has(name string) bool { return a.find(name) != nil }

// Member starts to read a member, whose checksum is checked at its end. Its errors name the archive.
func (a *Archive) Member(name string) (content io.Reader, size int64, err error) {
	member := a.find(name)
	if member == nil {
		return nil, 0, fault.Inputf("%s lacks its member %s", a.name, name)
	}
	if !a.opened[member] {
		a.opened[member], a.inflated = true, a.inflated+min(member.UncompressedSize64, 1<<56)
	}
	if a.inflated > freeSize && a.inflated/a.maxRatio > uint64(a.size) {
		return nil, 0, fault.Inputf("%s inflates to %s, over the limit of %d times its size; save it uncompressed", a.name, memory.Format(int64(a.inflated)), a.maxRatio)
	}
	if content, err = member.Open(); err != nil { // closing it would free nothing
		return nil, 0, a.damaged(err)
	}
	return memberReader{a, content}, int64(member.UncompressedSize64), nil
}

type memberReader struct {
	archive *Archive
	content io.Reader
}

func (r memberReader) Read(data []byte) (int, error) {
	n, err := r.content.Read(data)
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.archive.damaged(err)
	}
	return n, err
}
