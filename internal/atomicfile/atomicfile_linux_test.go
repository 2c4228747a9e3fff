package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestAReplacedFileKeepsItsModeAndOwner(t *testing.T) {
	link, file := target(t), target(t)
	must(t, os.Symlink(file, link))
	must(t, Write(file, nil))
	_ = os.Chown(file, 12, 34) // only root may
	for _, mode := range []fs.FileMode{0o600, 0o666, 0o750, 0o444} {
		for _, path := range []string{file, link} {
			must(t, os.Chmod(file, mode))
			var before, after syscall.Stat_t
			must(t, syscall.Stat(file, &before))
			must(t, Write(path, []byte("new")))
			must(t, syscall.Stat(file, &after))
			if after.Mode != before.Mode || after.Uid != before.Uid || after.Gid != before.Gid {
				t.Errorf("%+v became %+v", before, after)
			}
		}
	}
}

func TestAFailedWriteKeepsTheOldContent(t *testing.T) {
	link, file := target(t), target(t)
	must(t, os.Symlink(file, link))
	must(t, Write(file, []byte("old")))
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	for _, path := range []string{file, link} {
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 15, Max: limit.Max}))
		err := Write(path, version(0))
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
		if !errors.Is(err, syscall.EFBIG) || err.Error() != "write "+path+": file too large" || read(t, file) != "old" {
			t.Errorf("%v, and %d bytes are left", err, len(read(t, file)))
		}
	}
}

func TestRelativeLinksStartFromTheirRealFolder(t *testing.T) {
	root := t.TempDir()
	must(t, os.MkdirAll(filepath.Join(root, "a/b"), 0o777))
	for link, to := range map[string]string{"short": "a/b", "a/b/link": "../next", "a/next": "file", "cycle": "cycle", "astray": "missing/file"} {
		must(t, os.Symlink(to, filepath.Join(root, link)))
	}
	must(t, Write(filepath.Join(root, "short/link"), []byte("found")))
	if got := read(t, filepath.Join(root, "a/file")); got != "found" {
		t.Errorf("the file holds %q", got)
	}
	for _, name := range []string{"cycle", "astray"} {
		path := filepath.Join(root, name)
		if err := Check(path); err == nil || !strings.HasPrefix(err.Error(), "write "+path+":") {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestAnOpenDescriptorIsWrittenInPlace(t *testing.T) {
	f, err := os.Create(target(t))
	must(t, err)
	defer f.Close()
	must(t, Write(fmt.Sprint("/dev/fd/", f.Fd()), []byte("seen")))
	if got, err := io.ReadAll(f); string(got) != "seen" {
		t.Errorf("its holder reads %q, %v", got, err)
	}
}
