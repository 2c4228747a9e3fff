package page

import (
	"io"
	"strings"
	"testing"
)

func hostilePage() *Page {
	return &Page{Answer: "1. a\n\\end{x}", Sections: []Section{{Title: "# T", Remarks: []string{"- <b>&amp; www.a.org"}, Table: &Table{
		Header: []string{"a_b", "1e-9"}, Words: []int{0},
		Rows: [][]string{{"[x]*`|\n\\{}$#^%~", "-1.5e-09 ± 2%"}, {"é--ρ東", "-3"}},
	}}}}
}

func expect(t *testing.T, write func(io.Writer) error, want string) {
	t.Helper()
	var b strings.Builder
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	squeezed := b.String()
	for strings.Contains(squeezed, "  ") {
		squeezed = strings.ReplaceAll(squeezed, "  ", " ")
	}
	if squeezed != want {
		t.Errorf("got\n%s\nwant\n%s", squeezed, want)
	}
}

func TestMarkdownKeepsNamesAsText(t *testing.T) {
	expect(t, hostilePage().WriteMarkdown, `1\. a \\end\{x\}

## \# T

| a\_b | 1e-9 |
| :-------------------------- | ------------: |
| \[x\]\*\`+"`"+`\| \\\{\}\$\#\^%\~ | -1.5e-09 ± 2% |
| é--ρ東 | -3 |

\- \<b\>\&amp; www\.a.org
`)
}

func TestLaTeXKeepsNamesAsText(t *testing.T) {
	expect(t, hostilePage().WriteLaTeX, `% 1. a \end{x}
\providecommand{\toprule}{\hline}\providecommand{\midrule}{\hline}\providecommand{\bottomrule}{\hline}%
\providecommand{\unicodeletter}[2]{\textless U+#1\textgreater}%
% # T
\begin{tabular}{lr}
\toprule
a\_b & 1e-9 \\
\midrule
{[}x{]}{*}\textasciigrave{}\textbar{} \textbackslash{}\{\}\$\#\textasciicircum{}\%\textasciitilde{} & $-1.5\times10^{-9}$ $\pm$ 2\% \\
\'{e}-\kern0pt-$\rho$\unicodeletter{6771}{東} & $-3$ \\
\bottomrule
\end{tabular}
% - <b>&amp; www.a.org
`)
}
