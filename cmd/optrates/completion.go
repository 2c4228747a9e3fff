package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/optrates/optrates/internal/text"
	"github.com/optrates/optrates/problems"
	"github.com/optrates/optrates/problems/study"
	"github.com/optrates/optrates/qbd/retrial"
)

func completionCommand() *cli.Command {
	return &cli.Command{Name: "completion", Usage: "print a script that completes commands and flags", ArgsUsage: "bash|zsh|fish", Action: completion}
}

func completion(c *cli.Context) (err error) {
	var script string
	switch shell := strings.Join(c.Args().Slice(), " "); shell {
	case "bash":
		script = bashCompletion(newApp())
	case "zsh":
		script = "autoload -U +X compinit bashcompinit && compinit && bashcompinit\n" + bashCompletion(newApp())
	case "fish":
		if script, err = newApp().ToFishCompletion(); err != nil {
			return err
		}
	default:
		return usageError("completion found " + text.Quote(shell) + ", expected bash, zsh or fish")
	}
	_, err = io.WriteString(c.App.Writer, script)
	return err
}

// bashCompletion falls back on file names where it has no words to offer.
func bashCompletion(app *cli.App) string {
	var b strings.Builder
	offer := func(pattern string, words []string) {
		fmt.Fprintf(&b, "    %s) words=%q ;;\n", pattern, strings.Join(words, " "))
	}
	b.WriteString("_optrates() {\n  local current=${COMP_WORDS[COMP_CWORD]} words=\n")
	b.WriteString("  case \"$COMP_CWORD ${COMP_WORDS[1]} ${COMP_WORDS[COMP_CWORD-1]} $current\" in\n")
	offer(`"1 "*`, commandNames(app))
	offer(`"2 example "*`, text.Names(problems.Examples()))
	offer(`"2 completion "*`, []string{"bash", "zsh", "fish"})
	offer(`*" --format "*`, formats)
	offer(`*" --plot-format "*`, plotFormats)
	offer(`*" --method "*`, text.Names(retrial.Methods()))
	offer(`*" --methods "*`, study.Methods())
	offer(`*" --sensitivity "*`, text.Names(retrial.Measures()))
	for _, command := range app.Commands {
		offer(`*" `+command.Name+` "*" -"*`, append(flagNames(command), "--help"))
	}
	b.WriteString("  esac\n  COMPREPLY=($(compgen -W \"$words\" -- \"$current\"))\n}\ncomplete -o default -F _optrates optrates\n")
	return b.String()
}
