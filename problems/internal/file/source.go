package file

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/qbd"
)

// Limits on what is read. Each is far above real use.
const (
	maxBytes   = 64 << 20
	maxStates  = 2000
	maxValues  = maxStates*maxStates + 50*maxStates // also once aliases are expanded
	maxNesting = 32
)

func pastLimit(resource string, need, limit int) error {
	return fmt.Errorf("too large to read: %w", &qbd.LimitError{Resource: resource, Need: float64(need), Limit: float64(limit)})
}

// An Opener opens the tables that a problem names. It is the reader's only way to
// other files. The path is the name under which the file was found.
type Opener func(name string) (f fs.File, path string, err error)

// Beside opens any file that the process can read, relative to the folder of a problem.
func Beside(problem string) Opener {
	return func(name string) (fs.File, string, error) {
		if name = filepath.FromSlash(name); !filepath.IsAbs(name) {
			name = filepath.Join(filepath.Dir(problem), name)
		}
		f, err := os.Open(name)
		return f, name, err
	}
}

var errNotOffered = errors.New("is outside the files that this problem may use")

// Within opens only what is in files, relative to a folder there. Nil holds nothing.
func Within(files fs.FS, folder string) Opener {
	return func(name string) (fs.File, string, error) {
		if full := path.Join(folder, name); files != nil && !path.IsAbs(name) && fs.ValidPath(full) {
			f, err := files.Open(full)
			return f, full, err
		}
		return nil, "", errNotOffered
	}
}

// Text decodes a file of any kind, which messages call by name, within the limits
// on a problem file.
func Text(r io.Reader, name string) (string, error) {
	source, err := readText(r)
	return source, inFile(name, err)
}

// readText decodes a file, unless it is past a limit.
func readText(r io.Reader) (string, error) {
	if f, ok := r.(fs.File); ok {
		if info, err := f.Stat(); err == nil && info.Size() > maxBytes {
			return "", pastLimit("MiB", int(info.Size()>>20)+1, maxBytes>>20)
		}
	}
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxBytes {
		return "", pastLimit("MiB", maxBytes>>20+1, maxBytes>>20)
	}
	source, err := text.Decode(data)
	if err != nil {
		return "", &Fault{Message: err.Error()}
	}
	// Counting first refuses a huge matrix before its parse takes time and memory.
	if n := countValues(source); n > maxValues {
		return "", pastLimit(fmt.Sprintf("values (enough for %d states)", maxStates), n, maxValues)
	}
	return source, nil
}

// countValues counts the places where a value can start. It takes a comma between
// digits for a decimal mark if the text is separated by something else.
func countValues(source string) int {
	var separates [256]bool
	for _, c := range []byte(" \t\n,;[]{}") {
		separates[c] = true
	}
	separates[','] = strings.Count(source, ",") > 2*(strings.Count(source, ";")+strings.Count(source, "\t"))
	n, between := 0, true
	for i := range len(source) {
		c := source[i]
		if between && !separates[c] && (c != '-' || i+1 == len(source) || source[i+1] != ' ') || c == '[' || c == '{' {
			n++
		}
		between = separates[c]
	}
	return n
}
