package atomicfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return string(data)
}

// target returns a path in a new folder, where no temporary file may be left.
func target(t *testing.T) string {
	folder := t.TempDir()
	t.Cleanup(func() {
		entries, _ := os.ReadDir(folder)
		for _, entry := range entries {
			if entry.Name() != "result" {
				t.Errorf("%s was left behind", entry.Name())
			}
		}
	})
	return filepath.Join(folder, "result")
}

func TestOnlyWriteReplaces(t *testing.T) {
	path := target(t)
	must(t, Check(path))
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after Check, the file gives %v", err)
	}
	must(t, Create(path, []byte("the first")))
	must(t, Create(path, []byte("the second")))
	must(t, Check(path))
	if got := read(t, path); got != "the first" {
		t.Errorf("Create and Check left %q", got)
	}
	must(t, Write(path, []byte("short")))
	if got := read(t, path); got != "short" {
		t.Errorf("Write left %q", got)
	}
}

func version(i int) []byte { return bytes.Repeat([]byte{byte('a' + i)}, 1<<16) }

func TestRacingCreatorsAgreeOnOneWholeFile(t *testing.T) {
	path, seen := target(t), make([][]byte, 8)
	var creators sync.WaitGroup
	for i := range seen {
		creators.Go(func() {
			if err := Create(path, version(i)); err != nil {
				t.Error(err)
			}
			seen[i], _ = os.ReadFile(path)
		})
	}
	creators.Wait()
	winner := version(int(read(t, path)[0] - 'a'))
	for i, data := range seen {
		if !bytes.Equal(data, winner) {
			t.Errorf("creator %d saw %d bytes that are not the winner's", i, len(data))
		}
	}
}

func TestAReaderKeepsTheOldContent(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be replaced")
	}
	path := target(t)
	must(t, Write(path, version(0)))
	reader, err := os.Open(path)
	must(t, err)
	defer reader.Close()
	must(t, Write(path, version(1)))
	var old bytes.Buffer
	_, err = old.ReadFrom(reader)
	must(t, err)
	if !bytes.Equal(old.Bytes(), version(0)) || read(t, path) != string(version(1)) {
		t.Error("the file was changed in place")
	}
}

func TestALinkIsWrittenThrough(t *testing.T) {
	link, file := target(t), target(t)
	if err := os.Symlink(file, link); err != nil {
		t.Skip(err)
	}
	must(t, Check(link))
	must(t, Write(link, []byte("through")))
	if to, err := os.Readlink(link); to != file || read(t, file) != "through" {
		t.Errorf("the link leads to %q: %v", to, err)
	}
}

func TestAMissingFolderIsReportedUnderTheUsersPath(t *testing.T) {
	path := filepath.Join(target(t), "page.html")
	for name, err := range map[string]error{"Check": Check(path), "Write": Write(path, nil), "Create": Create(path, nil)} {
		if !errors.Is(err, fs.ErrNotExist) || !strings.HasPrefix(err.Error(), "write "+path+":") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAFolderIsNotReplaced(t *testing.T) {
	path := target(t)
	must(t, os.Mkdir(path, 0o777))
	if err := Check(path); err == nil || !strings.Contains(err.Error(), "is a folder") {
		t.Errorf("Check: %v", err)
	}
	if Write(path, []byte("data")) == nil {
		t.Error("Write replaced a folder")
	}
}

func TestAStreamThatFailsLeavesTheOldFile(t *testing.T) {
	folder, failure := t.TempDir(), errors.New("no more")
	path := filepath.Join(folder, "log")
	must(t, Write(path, []byte("old")))
	err := Stream(path, func(w io.Writer) error {
		_, err := w.Write([]byte("new"))
		must(t, err)
		return failure
	})
	data, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(folder); err != failure || string(data) != "old" || len(entries) != 1 {
		t.Errorf("got %v, the content %q and the files %v", err, data, entries)
	}
}
