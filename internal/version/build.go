package version

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
)

// The linker puts the build ID near the start of a program: four hashes of 20
// characters, with slashes between them. The last is that of the content.
const (
	headSize      = 32 << 10
	buildIDLength = 4*20 + 3
)

// What precedes a build ID: the header of an ELF note, or else a line of text.
var buildIDPrefixes = []string{"Go\x00\x00", "\xff Go build ID: \""}

// ownFingerprint returns "" if the running program cannot be read.
func ownFingerprint() string {
	// Where there is such a link, it holds even if the file has been replaced.
	program, err := os.Open("/proc/self/exe")
	if err != nil {
		path, _ := os.Executable() // Open reports the failure
		if program, err = os.Open(path); err != nil {
			return ""
		}
	}
	defer func() { _ = program.Close() }() // it was only read
	return fingerprint(program)
}

// fingerprint tells programs apart by their build ID. Only one that was linked
// without is read to its end.
func fingerprint(program io.Reader) string {
	head := make([]byte, headSize)
	n, _ := io.ReadFull(program, head) // what could be read will do
	hash := sha256.New()
	if id := buildID(head[:n]); id != nil {
		hash.Write(id)
	} else {
		_, _ = io.Copy(hash, io.MultiReader(bytes.NewReader(head[:n]), program))
	}
	return hex.EncodeToString(hash.Sum(nil)[:6])
}

func buildID(head []byte) []byte {
	for _, prefix := range buildIDPrefixes {
		_, rest, _ := bytes.Cut(head, []byte(prefix))
		if len(rest) >= buildIDLength && bytes.Count(rest[:buildIDLength], []byte("/")) == 3 {
			return rest[:buildIDLength]
		}
	}
	return nil
}
