package folder

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/volley/volley/graph/internal/format"
	"github.com/volley/volley/graph/internal/text"
	"github.com/volley/volley/internal/fault"
	"github.com/volley/volley/internal/memory"
)

const (
	delta    = "Delta"
	deltaLog = "_delta_log"
	// maxAction is the most bytes that a line of the log may have.
	maxAction = 4 << 20
)

// An action is a line of a Delta table's log, as far as it bears on which rows count.
type action struct {
	Add, Remove *struct {
		Path            string
		PartitionValues map[string]string
		DeletionVector  *struct{}
	}
	MetaData *struct{ Configuration map[string]string }
	Protocol *struct{ ReaderFeatures []string }
}

// harmlessFeatures change nothing about plain columns, or are refused where a table uses them.
var harmlessFeatures = []string{
	"columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint", "vacuumProtocolCheck",
	"typeWidening", "typeWidening-preview", "variantType", "variantType-preview", "variantShredding-preview",
}

// A snapshot is the state of a Delta table after some of its commits.
type snapshot struct {
	live    map[string]liveFile // by path
	renamed bool                // the files call the columns by other names
	feature string              // an unknown one that readers need
}

type liveFile struct {
	keys   []format.Key
	masked bool // some of its rows are deleted
}

// addDelta adds the files that a table's log has added and not removed.
func (l *Listing) addDelta(folder string, keys []format.Key) error {
	s, err := replay(filepath.Join(folder, deltaLog))
	if err == nil {
		err = s.check()
	}
	if err != nil {
		return fault.Inputf("%s is a Delta table that Volley cannot follow: %w; export it as plain Parquet", folder, err)
	}
	for _, path := range slices.Sorted(maps.Keys(s.live)) {
		l.Parts = append(l.Parts, Part{filepath.Join(folder, filepath.FromSlash(path)), slices.Concat(keys, s.live[path].keys)})
	}
	var all Listing
	if all.addFiles(folder, nil) == nil && len(all.Parts) > len(s.live) {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s is a Delta table, and was read as of its last commit: its log leaves out %d of its %d files.", folder, len(all.Parts)-len(s.live), len(all.Parts)))
	}
	return nil
}

func replay(log string) (*snapshot, error) {
	entries, err := os.ReadDir(log)
	if err != nil {
		return nil, err
	}
	s, commits := &snapshot{live: map[string]liveFile{}}, 0
	for _, entry := range entries {
		number, rest, _ := strings.Cut(entry.Name(), ".")
		version, err := strconv.Atoi(number)
		switch {
		case err != nil:
		case version > commits:
			return nil, fmt.Errorf("commit %d is gone from its log, and checkpoints are not read", commits)
		case rest == "json":
			if err := s.applyCommit(filepath.Join(log, entry.Name())); err != nil {
				return nil, fmt.Errorf("commit %d: %w", version, err)
			}
			commits++
		}
	}
	return s, nil
}

func (s *snapshot) applyCommit(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, maxAction)
	// A commit may add a file that it also removes, with other rows deleted, in any order.
	added := map[string]liveFile{}
	for lines.Scan() {
		var a action
		if err := json.Unmarshal(lines.Bytes(), &a); err != nil && len(bytes.TrimSpace(lines.Bytes())) > 0 {
			return err
		}
		s.apply(a, added)
	}
	maps.Copy(s.live, added)
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("a line is over the limit of %s", memory.Format(maxAction))
	}
	return lines.Err()
}

func (s *snapshot) apply(a action, added map[string]liveFile) {
	switch {
	case a.Add != nil:
		file := liveFile{masked: a.Add.DeletionVector != nil}
		for _, name := range slices.Sorted(maps.Keys(a.Add.PartitionValues)) {
			file.keys = append(file.keys, format.Key{Name: name, Value: a.Add.PartitionValues[name]})
		}
		added[unescape(a.Add.Path)] = file
	case a.Remove != nil:
		delete(s.live, unescape(a.Remove.Path))
	case a.MetaData != nil:
		mode := a.MetaData.Configuration["delta.columnMapping.mode"]
		s.renamed = mode != "" && mode != "none"
	case a.Protocol != nil:
		s.feature = strings.Join(slices.DeleteFunc(a.Protocol.ReaderFeatures, func(name string) bool { return slices.Contains(harmlessFeatures, name) }), ", ")
	}
}

func (s *snapshot) check() error {
	switch {
	case s.renamed:
		return errors.New("it uses column mapping")
	case s.feature != "":
		return fmt.Errorf("it uses %s", s.feature)
	}
	for path, file := range s.live {
		if file.masked {
			return errors.New("it uses deletion vectors")
		}
		if !filepath.IsLocal(filepath.FromSlash(path)) || strings.Contains(path, ":/") {
			return fmt.Errorf("its file %s lies outside it", text.Quote(path))
		}
	}
	return nil
}
