package problems

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

const module = "github.com/optrates/optrates"

func goCommand(t *testing.T, folder string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), "go", args...)
	command.Dir = folder
	out, err := command.Output()
	if exit, failed := err.(*exec.ExitError); failed {
		t.Fatalf("go %v: %s", args, exit.Stderr)
	} else if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

// The program is the one that the manual shows.
func TestAnotherModuleCanEmbedTheLibrary(t *testing.T) {
	manual, err := os.ReadFile("../docs/embedding.md")
	if err != nil {
		t.Fatal(err)
	}
	root, _ := filepath.Abs("..")
	sums, _ := os.ReadFile("../go.sum")
	folder := t.TempDir()
	for name, content := range map[string][]byte{
		"main.go": regexp.MustCompile("(?s)```go\n(package main.*?)```").FindSubmatch(manual)[1],
		"go.mod":  []byte("module planner\ngo 1.26\nrequire " + module + " v0.0.0\nreplace " + module + " => \"" + filepath.ToSlash(root) + "\"\n"),
		"go.sum":  sums,
	} {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if out := goCommand(t, folder, "run", "-mod=mod", "."); out != "12 servers\n" {
		t.Errorf("it printed %q", out)
	}
}
