package problems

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

// An opener opens the tables that a problem names.
type opener func(name string) (fs.File, error)

// Load reads the problem in a file. The tables that it names may be anywhere
// that the process can read, relative to the file's folder. Each override has the
// form KEY=VALUE, as for [Problem.With].
func Load(file string, overrides ...string) (*Problem, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return LoadFrom(f, file, overrides...)
}

// LoadFrom is like [Load], for a file whose content comes from r.
func LoadFrom(r io.Reader, file string, overrides ...string) (*Problem, error) {
	return read(r, file, overrides, func(name string) (fs.File, error) {
		if name = filepath.FromSlash(name); !filepath.IsAbs(name) {
			name = filepath.Join(filepath.Dir(file), name)
		}
		return os.Open(name)
	})
}

// LoadFS is like [Load], and reaches no file outside files.
func LoadFS(files fs.FS, file string, overrides ...string) (*Problem, error) {
	f, err := files.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return read(f, file, overrides, within(files, path.Dir(file)))
}

// Read reads a problem, which messages call by name. The tables that it names
// must be in tables, which may be nil to allow none.
func Read(r io.Reader, name string, tables fs.FS, overrides ...string) (*Problem, error) {
	return read(r, name, overrides, within(tables, "."))
}

var errNotOffered = errors.New("is outside the files that this problem may use")

func within(files fs.FS, folder string) opener {
	return func(name string) (fs.File, error) {
		if full := path.Join(folder, name); files != nil && !path.IsAbs(name) && fs.ValidPath(full) {
			return files.Open(full)
		}
		return nil, errNotOffered
	}
}

func read(r io.Reader, name string, overrides []string, open opener) (*Problem, error) {
	p := &Problem{Name: name}
	source, err := readText(r)
	if err != nil {
		return nil, p.unreadable(err)
	}
	root, err := parse(source)
	if err != nil {
		return nil, p.unreadable(err)
	}
	return build(name, root, overrides, open)
}

// unreadable names the file in an error that came before any key was read.
func (p *Problem) unreadable(err error) error {
	if e := new(Error); errors.As(err, &e) {
		e.File = p.Name
		return e
	}
	if errors.As(err, new(*fs.PathError)) {
		return err
	}
	return p.locate(err)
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
		return "", &Error{Message: err.Error()}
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
