// Package atomicfile writes files so that a crash leaves the old content or the
// new, never a part.
//
// The data goes to a temporary file in the same folder, is synced, and only then
// gets its name. A call that returns leaves no temporary file. The one exception
// is a link, a device or a pipe, which Write writes through and does not replace.
package atomicfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

func temporary(beside string) (*os.File, error) {
	f, err := os.OpenFile(filepath.Join(filepath.Dir(beside), ".optrates-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if cause := new(fs.PathError); errors.As(err, &cause) {
		return nil, &fs.PathError{Op: "write", Path: beside, Err: cause.Err}
	}
	return f, err
}

// special reports whether a path is a device, a pipe or a link, which must be
// written through, not replaced.
func special(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// Check finds out, without touching it, whether a file can be written.
func Check(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return &fs.PathError{Op: "write", Path: path, Err: errors.New("is a folder")}
	}
	if special(path) {
		return nil
	}
	f, err := temporary(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

// Write replaces a file.
func Write(path string, data []byte) error {
	if special(path) {
		return os.WriteFile(path, data, 0o666)
	}
	return write(path, data, os.Rename)
}

// Create writes a file unless it exists, even if other processes try at once.
func Create(path string, data []byte) error {
	return write(path, data, func(from, to string) error {
		if err := os.Link(from, to); err == nil || errors.Is(err, fs.ErrExist) {
			return nil
		}
		return os.Rename(from, to) // this file system has no links
	})
}

func write(path string, data []byte, publish func(from, to string) error) error {
	f, err := temporary(path)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(data)
	if err = cmp.Or(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return publish(f.Name(), path)
}
