package main

import (
	"io"

	"github.com/spf13/cobra"
)

// splitWords replaces the function that cobra's script calls where the package bash-completion is
// missing, since cobra's own needs an older release of that package.
const splitWords = `
__phyforge_init_completion()
{
    COMPREPLY=()
    local line=${COMP_LINE:0:COMP_POINT}
    read -ra words <<<"$line"
    [[ $line == *[[:space:]] ]] && words+=("")
    cword=$((${#words[@]} - 1))
    cur=${words[cword]} prev=${words[cword-1]}
}
`

// standAlone makes the script of cobra's "completion bash" work in a plain bash.
func standAlone(bash *cobra.Command) {
	bash.Long = "Generate the autocompletion script for the bash shell.\nTo load it in every new shell, add the example to ~/.bashrc."
	generate := bash.RunE
	bash.RunE = func(cmd *cobra.Command, args []string) error {
		if err := generate(cmd, args); err != nil {
			return err
		}
		_, err := io.WriteString(cmd.OutOrStdout(), splitWords)
		return err
	}
}
